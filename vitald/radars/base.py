"""What passes between the monitor, a chain and its front end."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from drivers.radar import Position
from vitald.errors import UnsuitableOptionsError
from vitald.intake.seconds import Second as Second
from vitald.options import Options
from vitald.radars.view import RadarView
from vitald.vitals.echo import Echo
from vitald.vitals.estimator import Vitals
from vitald.vitals.rates import Estimate
from vitald.vitals.waveforms import Waveforms


@dataclass(slots=True)
class Evidence:
    """What one second shows of one candidate. It claims no presence and no status."""

    track: int
    """Constant while it is the same candidate."""
    vitals: Vitals | None = None
    """None while it cannot be measured."""
    obstacle: str | None = None
    """Why not, in plain words."""
    distance_m: float | None = None
    position_m: Position | None = None
    null_phase_deg: float | None = None
    strength: float = 1.0
    """The power of its motion, to compare with the other candidates'."""
    distinct: bool = False
    """It has been shown to be no other view of another candidate."""
    mixed: bool = False
    """Its echo holds more than one body."""
    crowded_by: tuple[int, ...] = ()
    """Tracks whose motion it holds too. That matters if they are other people."""
    echo: Echo | None = None
    """If it has one of its own, which reaches back to before anyone came."""
    waveforms: Callable[[int], Waveforms] | None = None
    """Makes them for a subject's id."""

    @property
    def across_m(self) -> float | None:
        return self.position_m[0] if self.position_m else None


class FrontEnd(Protocol):
    """Knows one kind of radar. Built from `(radar, options)`, and built anew after a long gap."""

    def step(self, second: Second) -> list[Evidence]:
        """Take in a second and return the candidates, strongest first: none in a still room."""

    def view(self) -> RadarView | None: ...


class Chain(FrontEnd, Protocol):
    """A front end whose evidence has vitals."""

    phase_request_deg: float | None = None
    """The setting that the chain now wants of the phase shifter, if there is one."""


def in_zone(zone_m: tuple[float, float] | None, distance_m: float, slack_m: float = 0.0) -> bool:
    return not zone_m or zone_m[0] - slack_m <= distance_m <= zone_m[1] + slack_m


def check_reach(options: Options, reach_m: float) -> None:
    """A zone that is never searched would seem empty for ever."""
    for name, zone in options.zones.items():
        if zone.distance_m and zone.distance_m[0] > reach_m:
            raise UnsuitableOptionsError(
                f"the zone {name} begins beyond {reach_m:.2f} m, where the search ends: "
                "bring it nearer, or reach farther with zone_m"
            )


def only_rates(heart: Estimate, breath: Estimate, person: float = 1, moving: float = 0) -> Vitals:
    """For a chain that finds rates by means of its own."""
    return Vitals(person, moving, 0.0, heart, breath, model_heart=heart, model_breath=breath)


NOBODY = only_rates(Estimate(), Estimate(), person=0)
