"""What tells breathing from cloth, fans and a breath's own multiples. Each breath is counted."""

from typing import NamedTuple

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.cycles import crossings, cycle_summary, envelope_symmetry, follow_phase
from vitald.dsp.jit import kernel
from vitald.dsp.periodicity import follow_lag
from vitald.dsp.smooth import band_passed, levelled, power_of
from vitald.dsp.statistics import line_level, mean, peak_near
from vitald.vitals.measure import memory
from vitald.vitals.measure.breaths import LEVEL_FLOOR
from vitald.vitals.measure.slow_motion import FFT_SIZE, RATE_WINDOW_S

ESTIMATES = "lag", "path count", "echo count", "path phase", "each breath's lag", "remembered"
# A swing past this share of the usual one, on both sides, counts as a breath.
_HYSTERESIS = 0.3


class BreathFeatures(NamedTuple):
    """Of one candidate. The path is the travel along the echo's arc. Levels are logarithms."""

    log_rate: float  # of the lag that proposed it
    path_repeats: float  # the path's self-similarity one period on
    path_repeats_at_half: float  # half a period on
    echo_repeats: float  # the complex echo's, one period on
    repeats_at_third: float  # that of all views together, a third of a period on
    repeats_at_three_halves: float  # and one and a half periods on
    path_line_at_triple: float  # the path's level at three times the rate, over that at the rate
    echo_line: float  # the echo's level at the rate, over its mean
    breath_likeness: float  # how like the one before each breath is, at its own lag
    lag_stray: float  # how far those lags stray from the period
    path_breaths: float  # the logarithm of how many were counted in the path
    echo_breaths: float  # and in the echo
    path_unevenness: float  # the spread of their lengths in the path
    echo_unevenness: float  # and in the echo
    longest_breath: float  # how much longer than the mean
    smallest_breath: float  # how much smaller than the mean
    overdue: float  # breaths' time since the path last crossed its middle
    weakest_stretch: float  # the share of the power left at the rate where it is weakest
    newest_breath: float  # the level of the last period, over the window's
    envelope_mirrors: float  # how the changes of crests correlate with those of troughs
    envelope_lopsided: float  # how much more one of the two changes
    lag_vs_path_count: float  # how far apart two estimates are
    path_vs_echo_count: float  # the two counts
    own_lags_vs_echo_count: float  # each breath's lag and the echo's count
    echo_count_lower: float  # by how much the echo's count is below the lag's rate
    phase_lower: float  # the same for the advance of phase
    own_lags_lower: float  # and for each breath's lag
    usual_share: float  # of the last minutes' votes
    usual_offset: float  # from the rate that is remembered nearby


_WIDTHS = len(ESTIMATES), len(BreathFeatures._fields)


@kernel("(f8[::1], f8[:, ::1], f4[::1], f8[:, ::1], f8[:, ::1], f8, f8[:, ::1])")
def describe_breaths(
    periods: Floats,
    similarities: Floats,
    woven: Singles,
    spectra: Floats,
    waves: Floats,
    rate_hz: float,
    remembered: Floats,
) -> tuple[Floats, Floats, Floats]:
    """A row of `ESTIMATES` and one of features for each of the `Breaths`; and when each of the
    first one's breaths began, in seconds from now.
    """

    def line(view: int, period: float) -> float:
        return line_level(spectra[view], FFT_SIZE / period, 3 + 0.06 * FFT_SIZE / period)

    def apart(one: float, other: float) -> float:
        return float(np.sqrt(abs(np.log(one / other))))

    def lower(own: float, period: float) -> float:
        return float(np.arcsinh(30 * np.log(own / period)))

    rates, features = np.zeros((len(periods), _WIDTHS[0])), np.zeros((len(periods), _WIDTHS[1]))
    count, starts_s = waves.shape[1], np.zeros(0)
    start = count - 1 - RATE_WINDOW_S * rate_hz
    for row, period in enumerate(periods):
        bands = band_passed(waves, period / 3, period / 12)
        path, power = levelled(bands[:1], period, LEVEL_FLOOR)[0], power_of(bands[:1])
        marks = crossings(path, _HYSTERESIS)
        by_path, in_path, path_uneven, longest, smallest = cycle_summary(marks, start, period)
        echo_marks = crossings(levelled(bands[1:], period, LEVEL_FLOOR)[0], _HYSTERESIS)
        by_echo, in_echo, echo_uneven, _, _ = cycle_summary(echo_marks, start, period)
        by_lags, likeness, stray = follow_lag(woven, len(woven) // count, start, period)
        by_phase, weakest = follow_phase(path, start, period)
        mirrors, lopsided = envelope_symmetry(waves[0], marks)
        for column, own in enumerate((period, by_path, by_echo, by_phase, by_lags)):
            rates[row, column] = 60 * rate_hz / own
        rates[row, -1] = remembered[row, memory.RATE]
        if not row:
            starts_s = np.zeros((len(marks) + 1) // 2)
            for index in range(len(starts_s)):
                starts_s[index] = (marks[2 * index, 0] + 1 - count) / rate_hz
        since = count - 1 - marks[-1, 0] if in_path else 0.0
        described = BreathFeatures(
            log_rate=np.log(rate_hz / period),
            path_repeats=peak_near(similarities[1], period),
            path_repeats_at_half=peak_near(similarities[1], period / 2),
            echo_repeats=peak_near(similarities[3], period),
            repeats_at_third=peak_near(similarities[0], period / 3),
            repeats_at_three_halves=peak_near(similarities[0], 1.5 * period),
            path_line_at_triple=line(0, period / 3) - line(0, period),
            echo_line=line(1, period) - np.log(mean(spectra[1]) + 1e-300),
            breath_likeness=-np.log(1.02 - min(likeness, 1.0)),
            lag_stray=stray,
            path_breaths=np.log(1 + in_path),
            echo_breaths=np.log(1 + in_echo),
            path_unevenness=np.sqrt(path_uneven),
            echo_unevenness=np.sqrt(echo_uneven),
            longest_breath=longest,
            smallest_breath=smallest,
            overdue=min(3.0, since / by_path),
            weakest_stretch=weakest,
            newest_breath=np.log(mean(power[-round(period) :]) / (mean(power) + 1e-300) + 1e-3),
            envelope_mirrors=mirrors,
            envelope_lopsided=lopsided,
            lag_vs_path_count=apart(period, by_path),
            path_vs_echo_count=apart(by_path, by_echo),
            own_lags_vs_echo_count=apart(by_lags, by_echo),
            echo_count_lower=lower(by_echo, period),
            phase_lower=lower(by_phase, period),
            own_lags_lower=lower(by_lags, period),
            usual_share=remembered[row, memory.SHARE],
            usual_offset=remembered[row, memory.OFFSET],
        )
        for column, value in enumerate(described):
            features[row, column] = value
    return rates, features, starts_s
