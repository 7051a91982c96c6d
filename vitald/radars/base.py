"""What a chain gives the monitor."""

from dataclasses import dataclass
from typing import Protocol

from drivers.radar import Position
from vitald.radars.view import View
from vitald.reading import Measurement
from vitald.vitals.echo import Second


@dataclass(frozen=True)
class Finding:
    """What is known about one candidate. Only those that are `present` become subjects."""

    track: int
    """Constant while it is the same candidate. The monitor turns it into a subject's id."""
    present: bool | None
    """None while it is too early to tell."""
    measurement: Measurement
    position_m: Position | None = None
    null_phase_deg: float | None = None


class Chain(Protocol):
    """A front end joined to vitals. Built from `(radar, options)`, and anew after a long gap."""

    phase_request_deg: float | None
    """The setting that the chain now wants of the phase shifter, if there is one."""

    def step(self, second: Second) -> list[Finding]:
        """Take in a second and return the candidates, the main one first."""

    def view(self) -> View:
        """Waveforms are labelled by track."""
