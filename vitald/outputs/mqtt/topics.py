"""The names of one node on the broker."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass

ONLINE, OFFLINE = "online", "offline"
_LONGEST_LEVEL = 64
# Wildcards and what else MQTT forbids, and what would break a line or reverse the text after it.
# Joiners, wide spaces and emoji newer than this Python are parts of ordinary writing.
_UNFIT = re.compile(
    "[/+#\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufdd0-\ufdef\ufeff"
    + "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
    + "]"
)


def check_level(name: str) -> str:
    """Return a name that is fit to be one level of a topic, or raise `ValueError`."""
    if not 0 < len(name) <= _LONGEST_LEVEL:
        raise ValueError(f"a name has 1 to {_LONGEST_LEVEL} characters")
    visible = any(char.isprintable() or unicodedata.category(char) == "Cn" for char in name)
    if _UNFIT.search(name) or not visible or name != name.strip():
        raise ValueError(
            "a name becomes one level of an MQTT topic, so it cannot hold /, +, # or control "
            "characters, nor begin or end with a space"
        )
    return name


@dataclass(frozen=True)
class Topics:
    node: str
    discovery_prefix: str

    @property
    def status(self) -> str:
        return f"vitald/{self.node}/status"

    @property
    def namesake(self) -> str:
        """Where a daemon answers a newcomer that has the same node."""
        return f"vitald/{self.node}/namesake"

    @property
    def birth(self) -> str:
        """Where Home Assistant says that it has started."""
        return f"{self.discovery_prefix}/status"

    def state(self, sensor: str) -> str:
        return f"vitald/{self.node}/{sensor}/state"

    def event(self, sensor: str) -> str:
        return f"vitald/{self.node}/{sensor}/event"

    def summary(self, sensor: str) -> str:
        return f"vitald/{self.node}/{sensor}/summary"

    def availability(self, sensor: str) -> str:
        return f"vitald/{self.node}/{sensor}/availability"

    def discovery(self, sensor: str) -> str:
        return f"{self.discovery_prefix}/device/{self.device_id(sensor)}/config"

    def device_id(self, sensor: str) -> str:
        """The digest keeps apart names that differ only in what Home Assistant does not allow."""
        path = f"{self.node}/{sensor}"
        digest = hashlib.sha256(path.encode()).hexdigest()[:8]
        return f"vitald_{re.sub('[^A-Za-z0-9-]', '_', path)}_{digest}"
