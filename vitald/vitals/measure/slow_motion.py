"""The motion at about 10 Hz, in the views that breathing is looked for in.

The path along the arc survives a drift of many wavelengths, but not a short or bent arc. The
complex echo is the other way round. So each is a view of its own.
"""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.cycles import without_jumps
from vitald.dsp.jit import kernel
from vitald.dsp.principal import common_part
from vitald.dsp.smooth import band_passed
from vitald.dsp.spectrum import tapered_steps
from vitald.dsp.sums import put
from vitald.vitals.measure.motion import Motion

RATE_WINDOW_S = 30.0
FFT_SIZE = 1024
_WORKING_RATE_HZ = 9.9
# The band kept, as widths of running means: drift below it, the pulse and noise above.
_DRIFT_S, _DETAIL_S = 1.0, 0.13
# A step of the path this many times the usual is a slip of the phase or a jerk.
_JUMP = 4.0


class SlowMotion:
    """Since the last motion artefact."""

    bands: tuple[Floats, Floats, Floats]
    """The paths with their drift cut once, and twice; and both parts of each echo."""
    waves: Floats
    """The path, and the echo along its long axis."""
    spectra: Complexes
    """Of the waves' speeds over the last `RATE_WINDOW_S`."""

    def __init__(self, motion: Motion) -> None:
        factor = max(1, int(motion.rate_hz / _WORKING_RATE_HZ))
        self.rate_hz = motion.rate_hz / factor
        self.single_channel = motion.single_channel
        count = motion.samples(motion.still_s) // factor
        self.bands, self.waves, speeds = _views(
            motion.centred, motion.paths, count, factor, self.rate_hz
        )
        self.spectra = np.fft.rfft(speeds)


@kernel(
    "Tuple((UniTuple(f8[:, ::1], 3), f8[:, ::1], f8[:, ::1]))(c16[:, ::1], f8[:, ::1], i8, i8, f8)"
)
def _views(
    centred: Complexes, all_paths: Floats, count: int, factor: int, rate_hz: float
) -> tuple[tuple[Floats, Floats, Floats], Floats, Floats]:
    channels, first = len(centred), centred.shape[1] - count * factor
    paths, parts = np.zeros((channels, count)), np.zeros((2 * channels, count))
    for row in range(channels):
        for block in range(count):
            path, echo = 0.0, 0j
            for index in range(first + block * factor, first + (block + 1) * factor):
                path += all_paths[row, np.uint64(index)]
                echo += centred[row, np.uint64(index)]
            paths[row, block] = path / factor
            parts[2 * row, block] = echo.real / factor
            parts[2 * row + 1, block] = echo.imag / factor
    paths = without_jumps(paths, _JUMP)
    once = band_passed(paths, _DRIFT_S * rate_hz, _DETAIL_S * rate_hz)
    whole = band_passed(parts, _DRIFT_S * rate_hz, _DETAIL_S * rate_hz)
    waves = np.zeros((2, count))
    put(waves[0], common_part(paths, once, False))
    put(waves[1], common_part(parts, whole, False))
    speeds = tapered_steps(
        waves[:, max(0, count - round(RATE_WINDOW_S * rate_hz)) :], FFT_SIZE, True
    )
    # A sway of centimetres gets through one cut, and a slow breath does not get through two.
    return (once, band_passed(once, _DRIFT_S * rate_hz, 0.0), whole), waves, speeds
