"""What the user wrote, still as text, with where each part came from."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

SIGN_OF_A_SECRET = re.compile("pas+w|pass|pwd|token|secret|key|@", re.IGNORECASE)
# An optional section may be turned on or off by one word.
ON, OFF = ("true", "yes", "on", "1"), ("false", "no", "off", "0")


@dataclass(frozen=True)
class Entry:
    value: "str | list[Entry] | dict[str, Entry] | None"
    origin: str
    """A file and line, or an environment variable."""
    quoted: bool = False
    folder: Path | None = None
    """Where a relative path starts, if not in the working directory."""
    private: bool = False
    """It follows a sign of a secret, and a slip of punctuation may have made it part of one."""
    private_key: bool = False
    """The same of the key that it stands under. No message quotes either."""
    blank: bool = False
    """Nothing at all follows its key, not even `null`."""

    @property
    def children(self) -> "dict[str, Entry]":
        if isinstance(self.value, list):
            return {str(index): item for index, item in enumerate(self.value)}
        return self.value if isinstance(self.value, dict) else {}

    def along(self, keys: Sequence[str | int]) -> "Iterator[tuple[str, Entry]]":
        """Follow `keys` down, skipping those that were not written."""
        entry = self
        for key in map(str, keys):
            if key in entry.children:
                entry = entry.children[key]
                yield key, entry

    def overridden_by(self, other: "Entry") -> "Entry":
        """Merge the environment's `other` in. Its names know neither case nor punctuation."""
        if not isinstance(self.value, dict):
            return other
        if not isinstance(other.value, dict):  # To turn a section on leaves its keys as they are.
            return self if str(other.value).lower() in ON else other
        merged = dict(self.value)
        written = {_as_variable(key): key for key in merged}
        for name, entry in other.value.items():
            key = name if name in merged else written.get(_as_variable(name), name)
            merged[key] = merged[key].overridden_by(entry) if key in merged else entry
        return replace(self, value=merged)


def _as_variable(key: str) -> str:
    return "".join(char if char.isalnum() else "_" for char in key.lower())
