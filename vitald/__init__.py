"""Contact-free heart and respiration rates from radar.

The names exported here are the public API. Everything else is internal.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from drivers.files import RecordingError as RecordingError
    from drivers.radar import Radar as Radar
    from vitald.analysis.evaluation import evaluate as evaluate
    from vitald.analysis.recordings import open_recording as open_recording
    from vitald.analysis.references import References as References
    from vitald.analysis.results import Analysis as Analysis
    from vitald.analysis.results import analyze as analyze
    from vitald.analysis.scoring import Score as Score
    from vitald.analysis.scoring import score as score
    from vitald.monitor import Monitor as Monitor
    from vitald.options import Options as Options
    from vitald.options import Zone as Zone
    from vitald.reading import Beat as Beat
    from vitald.reading import Reading as Reading
    from vitald.reading import Status as Status
    from vitald.reading import Subject as Subject
    from vitald.reading import ZoneState as ZoneState
    from vitald.summary.stays import Night as Night
    from vitald.summary.stays import Stay as Stay

__version__ = version("vitald")

# Imported on first use, so that `vitald --help` does not wait for numba.
_EXPORTS = {
    "drivers.files": ("RecordingError",),
    "drivers.radar": ("Radar",),
    "vitald.analysis.evaluation": ("evaluate",),
    "vitald.analysis.recordings": ("open_recording",),
    "vitald.analysis.references": ("References",),
    "vitald.analysis.results": ("Analysis", "analyze"),
    "vitald.analysis.scoring": ("Score", "score"),
    "vitald.monitor": ("Monitor",),
    "vitald.options": ("Options", "Zone"),
    "vitald.reading": ("Beat", "Reading", "Status", "Subject", "ZoneState"),
    "vitald.summary.stays": ("Night", "Stay"),
}
_HOMES = {name: home for home, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:  # So that a type checker still sees a misspelt name.
    __all__ = [*_HOMES, "__version__"]

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
