"""What the history holds, and the changes that are made to it. Times are Unix seconds."""

import math
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple, TypeAlias

from vitald import reading
from vitald.summary.accumulator import Progress
from vitald.summary.stays import Minute, Stay
from vitald.summary.tally import Moment, utc_text

DAY_S = 86400

Origin: TypeAlias = Literal["radar", "replay", "simulation"]


class Source(NamedTuple):
    """No source goes on with another's stay, or publishes it."""

    node: str
    sensor: str
    origin: Origin


@dataclass(frozen=True)
class Place:
    node: str
    sensor: str
    origin: Origin
    zone: str | None
    place: int
    id: int = field(default=0, compare=False)
    """In the file, once it is there."""


def time_of(text: str | None) -> int:
    return round(datetime.fromisoformat(text or "").timestamp())


@dataclass(frozen=True)
class Row:
    """A stay or a night. The flags are those of `Found`."""

    place: Place
    stay: Stay
    own: bool
    finished: bool
    settled: bool

    @property
    def start_s(self) -> int:
        return time_of(self.stay.start)

    @property
    def end_s(self) -> int:
        return time_of(self.stay.end)

    def payload(self) -> dict[str, Any]:
        """As it is published."""
        return {**asdict(self.stay), "origin": self.place.origin}

    def to_dict(self) -> dict[str, Any]:
        about = {"finished": self.finished, "simulated": self.place.origin == "simulation"}
        return {"sensor": self.place.sensor, **self.payload(), **about, "node": self.place.node}


@dataclass(frozen=True)
class DatedMinute:
    place: Place
    start_s: int
    minute: Minute

    def to_dict(self) -> dict[str, Any]:
        where = {key: getattr(self.place, key) for key in ("zone", "place", "origin", "node")}
        start = utc_text(self.start_s)
        return {"sensor": self.place.sensor, "start": start, **vars(self.minute), **where}


@dataclass(frozen=True)
class Checkpoint:
    """What is under way, from which a later run can go on."""

    run: int
    now: Moment
    progress: Progress
    places: tuple[reading.Place, ...]


class Retraction(NamedTuple):
    """Delete what a run has written, since it is about to be written anew."""


Change: TypeAlias = Row | DatedMinute | Retraction


class Entry(NamedTuple):
    """What one source has to save."""

    changes: list[tuple[int, Change]]
    """In order, each with the run that it belongs to."""
    checkpoint: Checkpoint | None
    under_way: list[Row]


class Erasure(NamedTuple):
    sensor: str | None
    """None is every sensor."""
    before_s: float
    whole: bool
    """It took everything, and `before_s` is when."""

    @property
    def reach_s(self) -> float:
        """For a daemon that was running: until it learns of a whole erasure, it knows too much."""
        return math.inf if self.whole else self.before_s
