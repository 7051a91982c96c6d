"""The chest's motion, as waveforms."""

import numpy as np

from vitald.dsp.arc import unwrapped_phase
from vitald.dsp.smooth import smooth
from vitald.vitals.measure.motion import Motion
from vitald.vitals.waveforms import Waveforms

_WAVEFORM_S = 30.0
# The pulse lies between running means of these widths: breath below, noise above.
_BREATH_S, _NOISE_S = 0.15, 0.03


def waveforms_of(track: int, motion: Motion | None) -> Waveforms:
    if motion is None:
        return Waveforms(track, 1.0, np.zeros(0), np.zeros(0))
    if motion.single_channel:
        path = motion.paths[0, -motion.samples(_WAVEFORM_S) :]
    else:
        phase = unwrapped_phase(smooth(motion.latest(_WAVEFORM_S), _NOISE_S * motion.rate_hz))
        path = 1e3 * motion.wavelength_m / (4 * np.pi) * phase
    path = path - path.mean()
    quick = path - smooth(path, _BREATH_S * motion.rate_hz)
    pulse = smooth(quick, _NOISE_S * motion.rate_hz)
    return Waveforms(track, motion.rate_hz, path, pulse, not motion.single_channel)
