"""What the history holds, and the changes that are made to it. Times are Unix seconds."""

from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, TypeAlias

from vitald.summary.minutes import Minute
from vitald.summary.stays import Stay, Tally

DAY_S = 86400


def utc_text(time_s: int) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat()


@dataclass(frozen=True)
class DatedStay:
    sensor: str
    start_s: int
    end_s: int
    stay: Stay
    simulated: bool = False
    finished: bool = True

    def payload(self) -> dict[str, Any]:
        """As it is published."""
        return {"start": utc_text(self.start_s), "end": utc_text(self.end_s), **asdict(self.stay)}

    def to_dict(self) -> dict[str, Any]:
        about = {"finished": self.finished, "simulated": self.simulated}
        return {"sensor": self.sensor, **self.payload(), **about}


@dataclass(frozen=True)
class DatedMinute:
    sensor: str
    start_s: int
    minute: Minute

    def to_dict(self) -> dict[str, Any]:
        return {"sensor": self.sensor, "start": utc_text(self.start_s), **asdict(self.minute)}


@dataclass(frozen=True)
class Checkpoint:
    """A stay under way, from which a later run can go on."""

    t: int
    time_s: float
    """The time at `t`."""
    start_s: int
    end_s: int
    tally: Tally
    simulated: bool
    reportable: bool


@dataclass(frozen=True)
class Redating:
    """The clock has been set: what this run has dated `since_s` or later is off by `by_s`."""

    since_s: int
    by_s: int


@dataclass(frozen=True)
class Retraction:
    """The stay of this start was taken to be over by a wrong clock."""

    start_s: int


Change: TypeAlias = DatedStay | DatedMinute | Redating | Retraction


@dataclass(frozen=True)
class Entry:
    """What one sensor has to save."""

    changes: list[tuple[int, Change]]
    """In order, each with the run that it belongs to."""
    checkpoint: Checkpoint | None
