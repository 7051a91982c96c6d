"""What passes between the monitor, a chain and its front end."""

from dataclasses import dataclass
from typing import Protocol

from drivers.base import Samples, Sighting
from drivers.radar import Position
from vitald.dsp.arrays import Flags, Floats
from vitald.radars.view import RadarView, View
from vitald.reading import Measurement
from vitald.vitals.echo import Echo


@dataclass(frozen=True)
class Second:
    """The finite, gap-free samples of one whole second of signal."""

    samples: Samples
    phase_deg: Floats | None = None
    """With a phase shifter, its setting at each sample: NaN before the first request."""
    settling: Flags | None = None
    sighting: Sighting | None = None


class FrontEnd(Protocol):
    """Knows one kind of radar. Built from `(radar, options)`, and built anew after a long gap."""

    def step(self, second: Second) -> list[Echo]:
        """Take in a second and return the candidates, strongest first."""

    def view(self) -> RadarView | None: ...


@dataclass(frozen=True)
class Finding:
    """What is known about one candidate. Only those that are `present` become subjects."""

    track: int
    """Constant while it is the same candidate. The monitor turns it into a subject's id."""
    present: bool | None
    """None while it is too early to tell."""
    measurement: Measurement
    """Its beats are timed in seconds from now. The monitor knows what time that is."""
    position_m: Position | None = None
    null_phase_deg: float | None = None


class Chain(Protocol):
    """A front end joined to vitals. Built from `(radar, options)`, and anew after a long gap."""

    phase_request_deg: float | None
    """The setting that the chain now wants of the phase shifter, if there is one."""

    def step(self, second: Second) -> list[Finding]:
        """Take in a second and return the candidates, the strongest first."""

    def view(self) -> View:
        """Waveforms are labelled by track."""
