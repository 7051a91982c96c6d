"""Samples in, one reading a second out. No I/O and no clock."""

from collections.abc import Iterable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from drivers.base import Block, Samples
from drivers.radar import Radar
from vitald.dsp.arrays import Flags
from vitald.intake.checks import Intake
from vitald.intake.seconds import Second, SecondCutter
from vitald.options import Options
from vitald.people.room import Room
from vitald.radars.base import Evidence
from vitald.radars.suitability import check_options
from vitald.radars.table import make_chain
from vitald.radars.view import View
from vitald.reading import Place, Reading
from vitald.vitals.echo import decimation
from vitald.vitals.waveforms import WaveformLog, Waveforms, WholeWaveforms

# Each lost second gets a reading, so a counter that ran backwards must not ask for years.
_LONGEST_LOSS_DAYS = 31


class Monitor:
    """Turns one radar's samples into readings.

    A reading uses no sample after its second, and does not depend on how the samples were cut
    into blocks. Use a monitor from one thread at a time.
    """

    def __init__(
        self,
        radar: Radar,
        options: Options | None = None,
        *,
        places: Iterable[Place] = (),
        stay_gap_s: float = 1800,
        keep_waveforms: bool = False,
    ) -> None:
        """`places` are those of an earlier monitor's last reading, whose ids then go on.

        The top level of a reading waits up to `stay_gap_s` for a main subject who has left.
        With `keep_waveforms`, memory grows by about 2 MB for each person and hour.
        """
        if not isinstance(radar, Radar):
            raise TypeError(
                "radar must be a Radar, such as Radar.cw(rate_hz=100, carrier_hz=24e9), "
                f"not {type(radar).__name__}"
            )
        if not isinstance(options, Options | None):
            raise TypeError(
                "options must be an Options, such as Options(method='fft'), "
                f"not {type(options).__name__}"
            )
        self.radar = radar
        self.options = options or Options()
        check_options(self.options, radar)
        self._cutter = SecondCutter(radar)
        self._intake = Intake(radar)
        self._chain = make_chain(radar, self.options)
        self._chain_is_fresh = True
        self._found: list[Evidence] = []
        self._room = Room(radar, self.options, places, stay_gap_s)
        self._requested_deg: float | None = None
        self._logs: dict[int, WaveformLog] | None = {} if keep_waveforms else None

    def feed(self, samples: ArrayLike, lost_before: int = 0) -> list[Reading]:
        """Take the next samples and return the readings of the seconds that they complete.

        `samples` has the shape `(n, *radar.frame_shape)`. CW samples may also be one-dimensional:
        real for one channel, or complex for I and Q. `lost_before` counts the samples that went
        missing just before these.
        """
        return self.feed_block(Block(np.asarray(samples), 0, lost_before))

    def feed_block(self, block: Block) -> list[Reading]:
        """As `feed`, for a driver's block."""
        if not isinstance(block, Block):
            raise TypeError(f"expected a Block, not {type(block).__name__}: samples go to feed()")
        lost, samples = self._counted(block.lost_before), self._shaped(block.samples)
        return [self._read(*second) for second in self._cutter.cut(samples, lost, block)]

    def take_phase_request(self) -> float | None:
        """The setting in degrees that is wanted of the phase shifter, or None if unchanged."""
        wanted_deg = self._chain.phase_request_deg
        if wanted_deg == self._requested_deg:
            return None
        self._requested_deg = wanted_deg
        return wanted_deg

    def view(self) -> View:
        """Waveforms and the radar's own picture, as of the latest reading."""
        return View(tuple(self._latest_waveforms().values()), self._chain.view())

    def waveforms(self) -> list[WholeWaveforms]:
        """Each person's breath and pulse, from the start to the latest reading."""
        if self._logs is None:
            raise ValueError("no waveforms are kept: make the Monitor with keep_waveforms=True")
        return [log.whole(self._cutter.t) for _, log in sorted(self._logs.items())]

    def _latest_waveforms(self) -> dict[int, Waveforms]:
        sources = {one.track: one.waveforms for one in self._found}
        people = self._room.places.people.items()
        return {n: source(n) for n, one in people if (source := sources.get(one.evidence.track))}

    def _counted(self, lost: object) -> int:
        if not isinstance(lost, (int, Real)) or not float(lost).is_integer() or float(lost) < 0:
            raise ValueError(f"lost_before is {lost!r}; expected a whole number, not negative")
        if float(lost) > _LONGEST_LOSS_DAYS * 86400 * self.radar.rate_hz:
            raise ValueError(f"lost_before is {lost}, which is over {_LONGEST_LOSS_DAYS} days")
        return int(float(lost))

    def _shaped(self, samples: Samples) -> Samples:
        if samples.shape == (0,):
            return np.empty((0, *self.radar.frame_shape), np.float32)
        if samples.dtype.kind not in "iufc":
            raise ValueError(f"samples must be numbers, not {samples.dtype}")
        if self.radar.kind == "iq":
            if samples.dtype.kind == "c":
                samples = np.column_stack((samples.real, samples.imag))
            elif samples.ndim == 1:
                samples = samples[:, None]
        if samples.shape[1:] != self.radar.frame_shape or samples.ndim < 2:
            expected = ", ".join(str(size) for size in ("n", *self.radar.frame_shape))
            raise ValueError(f"samples have the shape {samples.shape}; expected ({expected})")
        return samples

    def _read(self, second: Second, lost: Flags) -> Reading:
        verdict, t = self._intake.check(second, lost), self._cutter.t
        self._found = self._chain.step(second) if verdict.usable else []
        if not (verdict.usable or self._chain_is_fresh):
            self._chain = make_chain(self.radar, self.options)
        self._chain_is_fresh = not verdict.usable
        reading = self._room.step(t, self._found, verdict, int(np.count_nonzero(lost)))
        if self._logs is not None:
            latest = self._latest_waveforms()
            rate_hz = self.radar.rate_hz / decimation(self.radar.rate_hz)
            for subject in reading.subjects:
                log = self._logs.setdefault(subject.id, WaveformLog(subject.id, rate_hz))
                log.add(t, subject, latest.get(subject.id))
        return reading
