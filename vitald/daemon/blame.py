"""Telling faults apart: one from its next wording, and a stalled host from a silent device."""

import re

from vitald.outputs.threads import since_boot_s

# A busy Pi delays the event loop by tenths of a second.
STALL_S = 3.0
_MOST_WORDINGS = 32
# Counts, quoted text and bytes in hexadecimal.
_EVIDENCE = re.compile(r"""(?<!\w)(['"])(?:\\.|(?!\1).)*\1|\b[0-9a-f]{2}\b ?|[-+]?[\d.]+""")


class Wordings:
    """Keeps the first text of each fault, so that ever new noise is not ever new news."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def settled(self, fault: str) -> str:
        if len(self._first) >= _MOST_WORDINGS:
            self.forget()
        return self._first.setdefault(_EVIDENCE.sub("", fault), fault)

    def forget(self) -> None:
        self._first.clear()


class StallWatch:
    """Notices that this process did not run. It must be asked far more often than `STALL_S`."""

    def __init__(self) -> None:
        self._stalled_s = 0.0
        self._asked_s = since_boot_s()

    def stalled(self) -> bool:
        """Whether it has happened since the last `take`."""
        before_s, self._asked_s = self._asked_s, since_boot_s()
        if self._asked_s - before_s > STALL_S:
            self._stalled_s += self._asked_s - before_s
        return self._stalled_s > 0

    def take(self) -> float:
        stalled_s, self._stalled_s = self._stalled_s, 0.0
        return stalled_s
