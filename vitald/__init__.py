"""Contact-free heart and respiration rates from radar.

The names exported here are the public API. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from drivers.radar import Radar
    from vitald.monitor import Monitor
    from vitald.options import Options
    from vitald.reading import Beat, Reading, Status, Subject

__all__ = ["Beat", "Monitor", "Options", "Radar", "Reading", "Status", "Subject", "__version__"]
__version__ = "0.1.0"

# Imported on first use, so that `vitald --help` does not wait for numba.
_HOMES = {
    "Beat": "vitald.reading",
    "Monitor": "vitald.monitor",
    "Options": "vitald.options",
    "Radar": "drivers.radar",
    "Reading": "vitald.reading",
    "Status": "vitald.reading",
    "Subject": "vitald.reading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
