"""What tells a heart from the other things that repeat: breaths, feet, machines and chance."""

from typing import NamedTuple

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.beat_statistics import (
    CERTAINTY,
    SIGN,
    SIZE,
    TIME,
    TRUST,
    cycles_at,
    harmonic_summary,
    list_beats,
    locking,
    matches_before,
    mean_group,
    template_shape,
    timing_drift,
)
from vitald.dsp.jit import kernel
from vitald.dsp.statistics import differences, line_level, mean, root_covariance
from vitald.vitals.measure import memory
from vitald.vitals.measure.rhythm import Rhythm, paced, recounted

ESTIMATES = "last 20 s", "recounted", "at a changing pace", "whole window", "remembered"
# Following a changing pace takes time, which a rhythm with less of the votes is not worth.
_CONTENDER = 0.05
# Where no breath is found, one of the usual number of beats stands in.
_USUAL_BEATS_PER_BREATH = 4.5
_RECENT_S = 10


class HeartFeatures(NamedTuple):
    """Of one candidate. Odds are against noise. Lines are log powers of the whitened traces."""

    log_rate: float  # over the last 20 s
    odds_behind: float  # how far its odds over the window are behind the best
    odds_last_2_s: float  # of its going on through the last 2.5 s
    odds_last_5_s: float  # the last 5 s
    odds_last_20_s: float  # the last 20 s
    paced: float  # whether it was counted at a changing pace too
    paced_odds: float  # of that count
    paced_gain: float  # what that count gains in odds
    paced_change: float  # how far it moves the rate
    recounted_gain: float  # what a count with irregular intervals gains in odds
    recounted_change: float  # by how much it raises the rate
    interval_spread: float  # the logarithm of the intervals' relative spread
    timing_drift: float  # that of the beats' distance from an even pace, which a machine keeps
    upright: float  # the share of beats that one channel does not turn over
    template_energy: float  # the logarithm of the beat's, in the acceleration
    template_crest: float  # its peak over its mean
    template_doubled: float  # how like itself it is when shifted, as when it holds two beats
    template_pitch: float  # the mean log frequency of its harmonics
    second_harmonic: float  # the root of its share of the template's power
    third_harmonic: float  # likewise
    fourth_harmonic: float  # likewise
    burst_even_harmonics: float  # their share of the power in the MODWT envelope's template
    line_at_half: float  # in the acceleration, at half the rate
    line_at_two_thirds: float  # at two thirds of it
    line_at_three_halves: float  # at one and a half times
    line_at_double: float  # at twice
    line_at_triple: float  # at three times
    burst_line: float  # in the envelope, at the rate
    burst_line_at_third: float  # at a third of it
    one_breath_below: float  # before whitening, that sideband over the line at the rate
    one_breath_above: float  # likewise
    raw_triple: float  # before whitening, the third harmonic over the first
    pair_weakest: float  # in the mean pair of beats, the size of the weaker
    pair_early: float  # the size of a beat found before the weaker's place
    pair_earliness: float  # how many periods before
    triple_weakest: float  # in the mean group of three, the size of the weakest
    triple_early: float  # the size of a beat found before its place
    triple_between: float  # the size of a beat found between any two
    four_weakest: float  # in the mean group of four, the size of the weakest
    four_between: float  # the size of a beat found between any two
    sizes_one_apart: float  # how the sizes of neighbours covary
    sizes_two_apart: float  # and those two beats apart
    recent_certainty: float  # of the places of the beats of the last 10 s
    recent_size: float  # their mean size
    recent_trust: float  # how free of twitches they are
    beats_per_breath: float  # its logarithm
    half_multiple: float  # how near that is to a whole or a half number
    locked_to_breath: float  # how well beats keep to the nearest harmonic of the breaths
    sign_follows_breath: float  # as on one channel it does
    size_follows_breath: float  # at twice the breath's rate
    interval_follows_breath: float  # sinus arrhythmia, as a share of the intervals' spread
    usual_share: float  # of the last minutes' votes
    usual_offset: float  # from the rate that is remembered nearby


def describe_rhythms(
    rhythms: list[Rhythm],
    second: Rhythm | None,
    votes: Floats,
    remembered: Floats,
    breath_rate: float,
    breath_starts_s: Floats,
) -> tuple[Floats, Floats]:
    """A row of `ESTIMATES` and one of features for each. `breath_rate` is zero if none is found."""
    rates = np.zeros((len(rhythms), len(ESTIMATES)))
    features = np.zeros((len(rhythms), len(HeartFeatures._fields)))
    best_odds = max([0.0, *[rhythm.log_odds for rhythm in rhythms]])
    for row, rhythm in enumerate(rhythms):
        traces, rate, recount = rhythm.traces, rhythm.rate, recounted(rhythm)
        contends = row == 0 or rhythm is second or votes[row] > _CONTENDER
        pace = paced(rhythm) if contends else (rate, 0.0)
        whole_rate = 60 * traces.rate_hz / rhythm.period
        rates[row] = rate, recount.rate, pace[0], whole_rate, remembered[row, memory.RATE]
        table = list_beats(traces.values, traces.trust, rhythm.template, rhythm.beats, rhythm.signs)
        features[row] = _describe(
            rates[row],
            (rhythm.log_odds, best_odds, recount.log_odds, pace[1]),
            (rhythm.period, rhythm.spread, rhythm.upright, traces.rate_hz, traces.highest_hz),
            (rhythm.recent_log_odds, remembered[row], breath_starts_s),
            (table, rhythm.template, rhythm.harmonics, traces.spectra),
            traces.values,
            whole_rate / breath_rate if breath_rate else _USUAL_BEATS_PER_BREATH,
        )
    return rates, features


@kernel(
    "(f8[::1], UniTuple(f8, 4), UniTuple(f8, 5), UniTuple(f8[::1], 3), UniTuple(f8[:, ::1], 4), "
    "f4[:, ::1], f8)"
)
def _describe(
    rates: Floats,
    all_odds: tuple[float, ...],
    numbers: tuple[float, ...],
    rows: tuple[Floats, ...],
    tables: tuple[Floats, ...],
    traces: Singles,
    per_breath: float,
) -> Floats:
    odds, best_odds, recounted_odds, paced_odds = all_odds
    period, spread, upright, rate_hz, highest_hz = numbers
    recent_odds, remembered, breath_starts_s = rows
    table, template, harmonics, spectra = tables
    beat_hz, bins_per_hz = rate_hz / period, (spectra.shape[1] - 1) / highest_hz

    def level(spectrum: int, multiple: float) -> float:
        place = multiple * beat_hz * bins_per_hz
        return line_level(spectra[spectrum], place, 1 + 0.03 * bins_per_hz + 0.02 * abs(place))

    def harmonic(order: int, total: float) -> float:
        return np.sqrt(harmonics[0, order] / total) if order < harmonics.shape[1] else 0.0

    times, sizes, times_s = table[:, TIME], table[:, SIZE], np.zeros(len(table))
    intervals, first_recent = differences(times), 0
    for index in range(len(table)):
        times_s[index] = (times[index] + period / 2 - traces.shape[1]) / rate_hz
        first_recent += times_s[index] < -_RECENT_S
    for index in range(len(intervals)):
        intervals[index] = max(-0.5, min(intervals[index] / period - 1, 0.5))
    recent, cycles = table[first_recent:], cycles_at(times_s, breath_starts_s, per_breath / beat_hz)
    energy, crest, doubled = template_shape(template[0])
    total, _, pitch = harmonic_summary(harmonics[0], beat_hz)
    matches = matches_before(traces, template, table, period)
    pair, triple = mean_group(matches, times, period, 2), mean_group(matches, times, period, 3)
    four, first_line = mean_group(matches, times, period, 4), level(0, 1.0)
    is_paced, interval_size = 1.0 * (rates[2] != rates[0]), root_covariance(intervals, 0) + 1e-4
    described = HeartFeatures(
        log_rate=np.log(rates[0]),
        odds_behind=np.arcsinh(best_odds - odds),
        odds_last_2_s=np.arcsinh(recent_odds[0]),
        odds_last_5_s=np.arcsinh(recent_odds[1]),
        odds_last_20_s=np.arcsinh(recent_odds[3]),
        paced=is_paced,
        paced_odds=np.arcsinh(paced_odds / 4),
        paced_gain=is_paced * np.arcsinh((paced_odds - recent_odds[3]) / 4),
        paced_change=abs(np.arcsinh(50 * np.log(rates[2] / rates[0]))),
        recounted_gain=np.arcsinh(recounted_odds - odds),
        recounted_change=np.arcsinh(50 * np.log(rates[1] / rates[0])),
        interval_spread=np.log(spread),
        timing_drift=np.log(timing_drift(times, period) / rate_hz + 2e-3),
        upright=upright,
        template_energy=np.log(energy + 0.01),
        template_crest=np.log(1 + crest),
        template_doubled=doubled,
        template_pitch=pitch,
        second_harmonic=harmonic(2, total),
        third_harmonic=harmonic(3, total),
        fourth_harmonic=harmonic(4, total),
        burst_even_harmonics=harmonic_summary(harmonics[-1], beat_hz)[1],
        line_at_half=max(-4.0, level(1, 0.5)),
        line_at_two_thirds=max(-4.0, level(1, 2 / 3)),
        line_at_three_halves=max(-4.0, level(1, 1.5)),
        line_at_double=max(-4.0, level(1, 2.0)),
        line_at_triple=max(-4.0, level(1, 3.0)),
        burst_line=max(-4.0, level(-1, 1.0)),
        burst_line_at_third=max(-4.0, level(-1, 1 / 3)),
        one_breath_below=level(0, 1 - 1 / per_breath) - first_line,
        one_breath_above=level(0, 1 + 1 / per_breath) - first_line,
        raw_triple=level(0, 3.0) - first_line,
        pair_weakest=pair[0],
        pair_early=pair[1],
        pair_earliness=pair[2],
        triple_weakest=triple[0],
        triple_early=triple[1],
        triple_between=triple[3],
        four_weakest=four[0],
        four_between=four[3],
        sizes_one_apart=root_covariance(sizes, 1),
        sizes_two_apart=root_covariance(sizes, 2),
        recent_certainty=mean(recent[:, CERTAINTY]),
        recent_size=mean(recent[:, SIZE]),
        recent_trust=mean(recent[:, TRUST]),
        beats_per_breath=np.log(per_breath),
        half_multiple=np.cos(4 * np.pi * per_breath),
        locked_to_breath=locking(table[:, CERTAINTY], 0.0, cycles, np.rint(per_breath)),
        sign_follows_breath=locking(table[:, SIGN], mean(table[:, SIGN]), cycles, 1.0),
        size_follows_breath=locking(sizes, mean(sizes), cycles, 2.0),
        interval_follows_breath=locking(intervals, mean(intervals), cycles[1:], 1.0)
        / interval_size,
        usual_share=remembered[memory.SHARE],
        usual_offset=remembered[memory.OFFSET],
    )
    return np.array(described)
