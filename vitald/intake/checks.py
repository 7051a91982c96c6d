"""Checks each second of input before anything is made of it."""

from dataclasses import dataclass

import numpy as np

from drivers.base import Samples
from drivers.radar import Radar
from vitald.dsp.arrays import Flags, Floats
from vitald.dsp.repeats import all_within, flat_columns, repeats
from vitald.intake.clipping import Clipping
from vitald.intake.seconds import Second
from vitald.reading import Measurement, Status

# Less than a heartbeat's main push: bridging it loses at most one beat and invents none.
LONGEST_BRIDGE_S = 0.25
_MOST_BRIDGED_SHARE = 0.35
# Beyond those two the pulse is lost for a while, but a breath still shows across this much.
_LONGEST_BREATH_BRIDGE_S = 0.5
_PATCHY_LINGERS_S = 10
# A quiet converter can hold one code for a moment, but noise soon moves it.
_STUCK_AFTER_S = 3
# Beyond this no converter reaches, and fourth powers overflow single precision.
_LARGEST_VALUE = 1e18
_CLIPPED = "the input is clipped: lower the gain or move the radar back"


@dataclass(slots=True)
class Verdict:
    usable: bool
    """Whether the chain may go on. If not, it has to start again."""
    problem: Measurement | None = None
    """What to report in place of rates."""
    patchy: bool = False
    """So much was bridged of late that only breathing can be trusted."""
    clipped: str | None = None
    """What to say of a rate that is missing, if the input was clipped of late."""


class Intake:
    """Bridges short gaps in place, and spots input that cannot be a radar's echo."""

    def __init__(self, radar: Radar) -> None:
        self._radar = radar
        self._last_frame: Samples | None = None
        self._missing_run = 0
        self._stuck_s = 0
        self._clipping = Clipping(radar)
        self._patchy_s = 0
        self._last_probe: Floats = np.empty(0)

    def check(self, second: Second, lost: Flags) -> Verdict:
        if self._radar.phase_only and second.sighting and not second.sighting.target:
            self._stuck_s = 0
            return Verdict(True)  # The samples are flat by rights, and nothing is made of them.
        frames = second.samples.reshape(len(second.samples), -1)
        values = frames.view(frames.real.dtype)
        missing, broken = lost, False
        if not all_within(values.reshape(-1), _LARGEST_VALUE):
            missing = missing | ~(abs(values) < _LARGEST_VALUE).all(axis=1)
            broken = bool((missing != lost).any())
        self._patchy_s -= 1
        if not np.count_nonzero(missing):
            self._last_frame, self._missing_run, taken = frames[-1].copy(), 0, frames
        elif self._bridge(frames, missing):
            # A bridged gap repeats one value, which would look like a rail.
            taken = frames[~missing]
        else:
            if broken:
                return _problem(Status.SENSOR_FAULT, "the input is not finite (NaN or infinity)")
            if missing.all():
                return _problem(Status.SENSOR_FAULT, "no samples arrived")
            return _problem(Status.STARTING, "samples were lost, so measuring starts again")

        stuck = self._stuck(values)
        self._stuck_s = self._stuck_s + 1 if stuck else 0
        if stuck and self._stuck_s >= _STUCK_AFTER_S:
            return _problem(Status.SENSOR_FAULT, stuck)
        clipped = _CLIPPED if self._clipping.step(taken) else None
        if broken:
            return _problem(Status.POOR_SIGNAL, "some samples are not finite (NaN or infinity)")
        if self._missing_run > LONGEST_BRIDGE_S * self._radar.rate_hz:
            return _problem(Status.POOR_SIGNAL, "samples are being lost")
        return Verdict(True, patchy=self._patchy_s > 0, clipped=clipped)

    def _bridge(self, frames: Samples, missing: Flags) -> bool:
        """Fill missing frames from their neighbours, unless too much is missing."""
        known = np.flatnonzero(~missing)
        runs = np.diff(known, prepend=-1 - self._missing_run, append=len(frames)) - 1
        longest_s = runs.max() / self._radar.rate_hz
        if longest_s > _LONGEST_BREATH_BRIDGE_S:
            self._last_frame, self._missing_run, self._patchy_s = None, 0, 0
            return False
        if longest_s > LONGEST_BRIDGE_S or missing.mean() > _MOST_BRIDGED_SHARE:
            self._patchy_s = _PATCHY_LINGERS_S
        sources = frames[known]
        if self._last_frame is not None:
            known, sources = np.r_[-1, known], np.vstack([self._last_frame, sources])
        place = np.interp(np.flatnonzero(missing), known, np.arange(len(known)))
        before = place.astype(int)
        after = np.minimum(before + 1, len(known) - 1)
        share = (place - before)[:, None]
        frames[missing] = (1 - share) * sources[before] + share * sources[after]
        self._missing_run = int(runs[-1])
        self._last_frame = frames[-1].copy()
        return True

    def _stuck(self, values: Samples) -> str | None:
        # A few columns spread over the frame stand for the whole.
        columns = np.ascontiguousarray(values[:, :: max(1, values.shape[1] // 16) | 1], np.float64)
        probe = np.zeros(len(columns))
        flat = flat_columns(columns, probe)
        all_flat = flat.bit_count() == columns.shape[1]
        if all_flat and (values == values[0]).all():
            return "the input is flat: check the radar's power and wiring"
        if self._radar.kind == "iq" and flat:
            return (
                f"the {'I' if flat & 1 else 'Q'} channel is flat: check its wiring, "
                "or give a radar with one output one channel"
            )
        earlier, self._last_probe = self._last_probe, probe
        if not all_flat and repeats(earlier, probe):
            return "the input is stuck: the same samples come again and again"
        return None


def _problem(status: Status, reason: str) -> Verdict:
    """Only a poor signal leaves the chain as it is."""
    return Verdict(status is Status.POOR_SIGNAL, Measurement(status=status, reason=reason))
