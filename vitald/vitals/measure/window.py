"""What the window is like as a whole. A chest, a curtain, a fan and drift each have their own."""

from typing import NamedTuple

import numpy as np

from vitald.dsp.arc import fit_circle
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel
from vitald.dsp.spectrum import fast_size, powers, tapered_steps
from vitald.dsp.statistics import band_levels, differences, extent, mean, radial_share, wave_shape
from vitald.vitals.measure.motion import Motion, metres_per_unit
from vitald.vitals.measure.slow_motion import FFT_SIZE, RATE_WINDOW_S, SlowMotion

_SPAN_S = 24.0
_ECHO_EDGES_HZ = np.array([0.03, 0.13, 0.9, 2.5, 5, 10, 20])
_PATH_EDGES_HZ = np.array([0.03, 0.1, 0.25, 0.45, 0.7, 1.2, 2.3, 3.5])


class WindowFeatures(NamedTuple):
    """Sizes and levels are logarithms. Spectra are of speeds."""

    sample_rate: float  # of the echo
    wavelength: float  # of the radar
    single_channel: float  # whether it has no Q
    duration: float  # of the signal since the last motion artefact
    arc_scatter: float  # of the echo about its circle
    radial_share: float  # of the echo's steps, the share that leaves the arc
    travel: float  # of the path from end to end, in metres
    speed: float  # the path's mean level, in metres a second
    path_drift: float  # its level below 0.1 Hz, over that mean
    path_to_half_hz: float  # from 0.25 to 0.45 Hz
    path_to_0_7_hz: float  # from there to 0.7 Hz
    path_to_1_2_hz: float  # from there to 1.2 Hz
    path_to_2_3_hz: float  # from there to 2.3 Hz
    path_to_3_5_hz: float  # from there to 3.5 Hz
    echo_drift: float  # the echo's level below 0.13 Hz, over that from there to 0.9 Hz
    echo_to_2_5_hz: float  # from 0.9 to 2.5 Hz
    echo_to_10_hz: float  # from 5 to 10 Hz
    echo_to_20_hz: float  # from 10 to 20 Hz
    peak_to_2_5_hz: float  # the echo's highest line from 0.9 to 2.5 Hz, over that band's mean
    peak_to_5_hz: float  # from there to 5 Hz
    peak_to_10_hz: float  # from there to 10 Hz
    peak_to_20_hz: float  # from there to 20 Hz
    breath_skew: float  # the size of the skewness of the path in the band of breathing
    breath_kurtosis: float  # its kurtosis
    flow_skew: float  # the size of the skewness of its slope
    flow_kurtosis: float  # that slope's kurtosis, which is low for a machine's even speed
    flow_unevenness: float  # how that slope's power comes and goes
    skews_agree: float  # the product of the two skews, which a chest gives one sign
    step_kurtosis: float  # of the echo's slow steps, which is high where its level jumps
    acceleration_skew: float  # the size of the skewness of the path's acceleration
    acceleration_unevenness: float  # how its power comes and goes
    jerk_kurtosis: float  # the kurtosis of its slope


def describe_window(motion: Motion, slow: SlowMotion) -> Floats:
    span_s = min(_SPAN_S, motion.still_s)
    echo = motion.latest(span_s)
    parts = echo.view(np.float64).reshape(-1, 2).T
    return _describe(
        echo,
        np.fft.rfft(tapered_steps(parts, fast_size(len(echo)), False)),
        motion.paths[0, -len(echo) :],
        slow.bands[0][0, -round(span_s * slow.rate_hz) :],
        slow.waves[1],
        slow.spectra,
        (motion.rate_hz, slow.rate_hz, motion.wavelength_m, float(motion.single_channel)),
    )


@kernel("(c16[::1], c16[:, ::1], f8[::1], f8[::1], f8[::1], c16[:, ::1], UniTuple(f8, 4))")
def _describe(
    echo: Complexes,
    spectra: Complexes,
    path: Floats,
    breathing: Floats,
    slow_echo: Floats,
    slow_spectra: Complexes,
    numbers: tuple[float, ...],
) -> Floats:
    rate_hz, slow_rate_hz, wavelength_m, single_channel = numbers
    both, bins = powers(spectra, 1.0), spectra.shape[1] - 1
    for index in range(bins):
        both[0, index] += both[1, index]
    levels = band_levels(both[0, :bins], _ECHO_EDGES_HZ, rate_hz / 2 / bins)
    slow_power = powers(slow_spectra[:1], 1 / min(len(slow_echo), RATE_WINDOW_S * slow_rate_hz))
    slow = band_levels(slow_power[0], _PATH_EDGES_HZ, slow_rate_hz / FFT_SIZE)[0]
    level, metres = mean(slow[:-1]), metres_per_unit(echo, wavelength_m)
    breath, flow = wave_shape(breathing, 5), wave_shape(differences(breathing), 5)
    acceleration = differences(differences(path))
    shaking = wave_shape(acceleration, 16)
    described = WindowFeatures(
        sample_rate=np.log(rate_hz),
        wavelength=np.log(wavelength_m),
        single_channel=single_channel,
        duration=np.log(len(slow_echo) / slow_rate_hz),
        arc_scatter=np.log(fit_circle(echo)[1] + 3e-3),
        radial_share=np.log(radial_share(echo) + 1e-4),
        travel=np.log(extent(path) * metres + 1e-6),
        speed=np.log(metres * slow_rate_hz + 1e-300) + level / 2,
        path_drift=slow[0] - level,
        path_to_half_hz=slow[2] - level,
        path_to_0_7_hz=slow[3] - level,
        path_to_1_2_hz=slow[4] - level,
        path_to_2_3_hz=slow[5] - level,
        path_to_3_5_hz=slow[6] - level,
        echo_drift=levels[0, 0] - levels[0, 1],
        echo_to_2_5_hz=levels[0, 2] - levels[0, 1],
        echo_to_10_hz=levels[0, 4] - levels[0, 1],
        echo_to_20_hz=levels[0, 5] - levels[0, 1],
        peak_to_2_5_hz=levels[1, 2],
        peak_to_5_hz=levels[1, 3],
        peak_to_10_hz=levels[1, 4],
        peak_to_20_hz=levels[1, 5],
        breath_skew=np.sqrt(abs(breath[0])),
        breath_kurtosis=breath[1],
        flow_skew=np.sqrt(abs(flow[0])),
        flow_kurtosis=flow[1],
        flow_unevenness=flow[2],
        skews_agree=np.tanh(2 * breath[0] * flow[0]),
        step_kurtosis=wave_shape(differences(slow_echo[-len(breathing) :]), 1)[1],
        acceleration_skew=np.sqrt(abs(shaking[0])),
        acceleration_unevenness=shaking[2],
        jerk_kurtosis=wave_shape(differences(acceleration), 1)[1],
    )
    return np.array(described)
