"""The names of one node on the broker."""

import hashlib
import json
import math
import re
import unicodedata

from vitald.errors import printable
from vitald.summary.tally import utc_text

ONLINE, OFFLINE = "online", "offline"
LAST_KINDS = ("summary", "night")
_LONGEST_LEVEL = 64


def check_level(name: str) -> str:
    """Return a name that is fit to be one level of a topic, or raise `ValueError`."""
    if not 0 < len(name) <= _LONGEST_LEVEL:
        raise ValueError(f"a name has 1 to {_LONGEST_LEVEL} characters")
    visible = any(char.isprintable() or unicodedata.category(char) == "Cn" for char in name)
    if re.search("[/+#]", name) or not visible or name != printable(name).strip():
        raise ValueError(
            "a name becomes one level of an MQTT topic, so it cannot hold /, +, # or control "
            "characters, nor begin or end with a space"
        )
    return name


def field_of(payload: str | bytes, key: str) -> str:
    """Of a retained stay or night, which anyone may have written."""
    try:
        return str(json.loads(payload)[key])
    except (ValueError, LookupError, TypeError, RecursionError):
        return ""


class Topics:
    """A zone counts as a sensor, with the name `<sensor>/<zone>`."""

    def __init__(self, node: str, discovery_prefix: str) -> None:
        self.node = node
        self.root = f"vitald/{node}/"
        self.status = f"{self.root}status"
        self.owner = f"{self.root}owner"
        self.namesake = f"{self.root}namesake"
        """Where a newcomer asks whether a daemon of this node is running."""
        self.birth = f"{discovery_prefix}/status"
        """Where Home Assistant says that it has started."""
        self._discovery_prefix = discovery_prefix

    def of(self, sensor: str, kind: str) -> str:
        return f"{self.root}{sensor}/{kind}"

    def split(self, topic: str) -> tuple[str, str]:
        """The sensor and the kind, which are empty for any other topic."""
        sensor, _, kind = topic.removeprefix(self.root).rpartition("/")
        return (sensor, kind) if sensor and topic.startswith(self.root) else ("", "")

    def is_erased(
        self, topic: str, payload: str | bytes, sensor: str | None, before_s: float
    ) -> bool:
        name, kind = self.split(topic)
        before = "9999" if before_s == math.inf else utc_text(math.ceil(before_s))
        chosen = sensor in (None, name.partition("/")[0]) and field_of(payload, "end") < before
        return chosen and kind in LAST_KINDS

    def discovery(self, sensor: str) -> str:
        return f"{self._discovery_prefix}/device/{self.device_id(sensor)}/config"

    def device_id(self, sensor: str) -> str:
        """The digest keeps apart names that differ only in what Home Assistant does not allow."""
        path = f"{self.node}/{sensor}"
        digest = hashlib.sha256(path.encode()).hexdigest()[:8]
        return f"vitald_{re.sub('[^A-Za-z0-9-]', '_', path)}_{digest}"
