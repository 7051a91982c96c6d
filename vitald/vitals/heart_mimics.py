"""Rhythms that breathing makes, and that could pass for a heartbeat."""

import numpy as np

from vitald.dsp.arc import unwrapped_phase
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.smooth import smooth
from vitald.vitals.pulse_traces import PulseTraces
from vitald.vitals.respiration import MACHINE_REGULARITY, Breathing
from vitald.vitals.rhythm import Rhythm

# A line with a twin this strong two breath rates away, on one side only, is itself a sideband.
_TWIN_SHARE = 0.08
# "On one side only" means this many times the power on the other.
_ONE_SIDED = 3
# The breath's own harmonics keep to its phase with 0.8 to 0.95, and a heart by chance with 0.4.
_LOCKED = 0.7
# The harmonics of an uneven breath do not reach these log odds.
_BEYOND_BREATHING_A_SECOND = 1.5
# A rhythm above this rate is two sounds a beat if half of it has these log odds in odd harmonics.
_EVEN_SOUNDS_RATE = 140.0
_UNEVEN_LOG_ODDS = 25.0
# How far off a ratio of rates may be and count as whole, and as worth a test of its phase.
_WHOLE_TOLERANCE, _LOCKING_TOLERANCE = 0.03, 0.06
# A harmonic repeats this many times better from breath to breath than from beat to beat: that of a
# chest, and a smooth one of a motor. A chest's must also repeat by more than chance.
_HARMONIC_RATIO, _MACHINE_HARMONIC_RATIO = 1.5, 0.9
_LEAST_BREATH_LIKENESS = 0.15
# A mimic beyond the third harmonic of the breath, with this many times a rhythm's log odds, may
# be all that the rhythm is made of.
_HIGH_MIMIC_ORDER, _DOMINANT_MIMIC = 3.3, 1.4


def multiple(rate: float, base: float) -> int:
    """The whole number of times that `base` goes into `rate`, or 0 if it is not about whole."""
    ratio = rate / base
    return round(ratio) if abs(ratio - round(ratio)) < _WHOLE_TOLERANCE * ratio else 0


def is_harmonic(rhythm: Rhythm, traces: PulseTraces, breathing: Breathing) -> bool:
    """Whether a rhythm is only a harmonic of the breath.

    A heart may well beat just four times a breath, but then the traces repeat at least as well
    from beat to beat as from breath to breath.
    """
    halves = multiple(2 * rhythm.rate, breathing.rate)
    if halves in (1, 2, 4):
        return True
    # Harmonics fall off one after another, while a heart's line rises above those beside it.
    line = rhythm.shape.strongest_line
    falling = traces.line_power(line - breathing.rate) > traces.line_power(line)
    if falling and rhythm.shape.plain and multiple(line, breathing.rate):
        return True
    # A motor's harmonics stay sharp to any order, and a rhythm can be strung between them.
    machine = breathing.regularity > MACHINE_REGULARITY
    if not (halves or machine):
        return False
    each_beat, each_breath = (traces.likeness(60 / one.rate) for one in (rhythm, breathing))
    if machine and not rhythm.shape.sharp:
        return each_breath > _MACHINE_HARMONIC_RATIO * each_beat
    least = 0.0 if machine else _LEAST_BREATH_LIKENESS
    return each_breath > max(_HARMONIC_RATIO * each_beat, least)


def is_sideband(rhythm: Rhythm, traces: PulseTraces, breathing: Breathing) -> bool:
    """Near a single channel's null, breathing splits each line of a smooth pulse into twins."""
    if rhythm.flips or rhythm.shape.sharp:
        return False
    line = rhythm.shape.strongest_line
    other, twin = sorted(traces.line_power(line + step * breathing.rate) for step in (-2, 2))
    return twin > max(_TWIN_SHARE * traces.line_power(line), _ONE_SIDED * other)


def is_offshoot(rhythm: Rhythm, mimic: Rhythm, breathing: Breathing | None) -> bool:
    """Whether a rhythm could be living off a stronger one that was set aside."""
    fast = breathing is not None and mimic.rate > _HIGH_MIMIC_ORDER * breathing.rate
    if fast and mimic.log_odds > _DOMINANT_MIMIC * rhythm.log_odds > 0:
        return True
    return multiple(6 * rhythm.rate, mimic.rate) in (2, 3, 4, 9, 12, 18)


def outshines_the_heart(leader: Rhythm, rivals: list[Rhythm], breathing: Breathing) -> bool:
    """Whether the leader is a low harmonic of a deep breath, with an unrelated rival behind it."""
    return multiple(leader.rate, breathing.rate) in (3, 4) and any(
        not any(multiple(parts * rival.rate, leader.rate) for parts in (1, 2, 3))
        and not multiple(rival.rate, breathing.rate)
        for rival in rivals
    )


def counts_both_sounds(rhythm: Rhythm, others: list[Rhythm], breathing: Breathing | None) -> bool:
    """Whether a fast rhythm takes the two sounds of each beat for two beats.

    From about 70 a minute they can split the cycle evenly, but they are never quite alike.
    """
    return rhythm.rate > _EVEN_SOUNDS_RATE and any(
        multiple(rhythm.rate, other.rate) == 2
        and other.log_odds * other.shape.uneven_share > _UNEVEN_LOG_ODDS
        and not (breathing and multiple(other.rate, breathing.rate) in (1, 2))
        for other in others
    )


def follows_the_breath(rhythm: Rhythm, path: Floats, rate_hz: float, breathing: Breathing) -> bool:
    """Whether faint beats come at the same points of every breath, however long it is."""
    # A rhythm can also live off a harmonic of the breath at twice its own rate.
    parts = 2 if multiple(rhythm.shape.strongest_line, rhythm.rate) == 2 else 1
    beats_a_breath = round(parts * rhythm.rate / breathing.rate) / parts
    near = abs(beats_a_breath * breathing.rate / rhythm.rate - 1) < _LOCKING_TOLERANCE
    if not near or rhythm.log_odds > _BEYOND_BREATHING_A_SECOND * len(path) / rate_hz:
        return False
    period = 60 * rate_hz / breathing.rate
    even = 2 * np.pi / period * np.arange(len(path))
    shifted: Complexes = np.exp(-1j * even).astype(complex, copy=False)
    shifted *= path - smooth(path, period / 3)
    wander = smooth(shifted, period / 2)
    return rhythm.locking(beats_a_breath * (even + unwrapped_phase(wander))) > _LOCKED
