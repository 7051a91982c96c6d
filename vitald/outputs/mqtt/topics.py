"""The names of one node on the broker."""

import hashlib
import re
from dataclasses import dataclass

ONLINE, OFFLINE = "online", "offline"
_LONGEST_LEVEL = 64


def check_level(name: str) -> str:
    """Return a name that is fit to be one level of a topic, or raise `ValueError`."""
    if not 0 < len(name) <= _LONGEST_LEVEL:
        raise ValueError(f"a name has 1 to {_LONGEST_LEVEL} characters")
    if set(name) & set("/+#") or not name.isprintable() or name != name.strip():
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
