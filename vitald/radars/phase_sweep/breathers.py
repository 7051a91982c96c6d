"""Breathers told apart by a phase sweep (Ishmael et al.).

A breather shows in proportion to sin(setting − null). So the rates are found in a few dwells
together, and each one's null from its strength in each of them.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.radars.phase_sweep.dwell import (
    FAINTEST_LINE,
    LEAST_CONTRAST,
    NEAR_RATE,
    SAME_RATE,
    Dwell,
    apart_deg,
    clear_prefix,
    find_lines,
)

_NULLS_DEG = np.arange(0, 180, 0.5)
# Of the strongest breather's amplitude.
_FAINTEST_BREATHER = 0.15
# Uneven breathing makes lines as strong as this beside its own, with much the same null.
_SIDEBAND = 0.4
_SAME_NULL_DEG = 15.0
_FASTEST_SWAY = 7.0
_SUSPECT_CONTRAST = 6.0
# A contrast that chance hardly ever reaches, so that one survey is proof enough.
_DISTINCT = 12.0
# The second harmonic of a lopsided breath, against its fundamental.
_SHAPE_HARMONIC = 0.45
_DEEPEST_BREATH_M = 0.012
# Beyond this swing, which is above 8 GHz, only a spectrum with little else in it shows breathers.
_SMALL_SWING_RAD = 2.0
_MOST_LEFT_OVER = 0.3
_LIKELY_HARMONIC = 30.0
_HARMONIC_TOLERANCE = 0.07
# The share of a line's power that may fail to follow sin².
_WORST_MISFIT = 0.08


@dataclass(frozen=True, eq=False)
class Breather:
    """A spectral line, with the null that fits it best."""

    rate: float
    amplitude: float
    """At the optimum, which is 90 degrees from the null."""
    null_deg: float
    """From 0 to 180: the nulls repeat every half turn."""
    amplitudes: Floats
    """In each dwell of its survey."""
    misfit: float
    distinct: bool = False
    """Too clear to be a chance line of some uneven motion."""

    def sensitivity(self, phase_deg: float) -> float:
        return math.sin(math.radians(phase_deg - self.null_deg))


@dataclass(frozen=True)
class Survey:
    breathers: list[Breather]
    """Strongest first."""
    strongest: Breather | None
    """The strongest motion, whether or not it passes for a breather. None if all is still."""
    doubtful: bool = False
    """Something else stands out, which more dwells may show to be a breather."""


def survey(dwells: list[Dwell], wavelength_m: float, most: int) -> Survey:
    """The dwells need three settings or more, spread over the half turn."""
    swing_rad = 2 * math.pi * _DEEPEST_BREATH_M / wavelength_m
    phases_deg = np.array([dwell.phase_deg for dwell in dwells])
    found = [_fit_null(*line, phases_deg) for line in find_lines(dwells, most + 4)]
    if not found:
        return Survey([], None)
    found.sort(key=lambda line: -line.amplitude)
    strongest = found[0]
    candidates: list[Breather] = []
    for line in found:
        if (
            line.amplitude >= _FAINTEST_BREATHER * strongest.amplitude
            and not any(_is_harmonic(line, other, swing_rad) for other in found)
            and not any(_is_sideband(line, other) for other in candidates)
        ):
            candidates.append(line)
    contrasts = clear_prefix(dwells, [line.rate for line in candidates[:most]])
    accepted: dict[Breather, float] = {}
    for line, contrast in zip(candidates, contrasts, strict=False):
        suspect = any(_is_suspect(line, other) for other in accepted)
        if (
            contrast >= (_SUSPECT_CONTRAST if suspect else LEAST_CONTRAST)
            and line.misfit < _WORST_MISFIT
            and all(_overlap(line, other) for other in accepted)
        ):
            accepted[line] = contrast
    breathers = [replace(line, distinct=accepted[line] >= _DISTINCT) for line in accepted]
    if swing_rad > _SMALL_SWING_RAD and not _explain(breathers, found):
        breathers = []
    rejected = (line for line in candidates[1:] if line not in accepted)
    doubtful = any(line.amplitude > _SIDEBAND * strongest.amplitude for line in rejected)
    fundamentals = (line for line in found if _is_harmonic(strongest, line, swing_rad))
    return Survey(breathers, min(fundamentals, key=lambda b: b.rate, default=strongest), doubtful)


def count_rhythms(dwell: Dwell) -> int:
    """How many unrelated rates show at one setting, where nulls cannot help to tell."""
    rates: list[float] = []
    found = sorted(find_lines([dwell], 4), key=lambda line: -line[1][0])
    for rate, amplitudes in found:
        strong = amplitudes[0] >= _FAINTEST_BREATHER * found[0][1][0]
        if strong and all(_unrelated(rate, known) for known in rates):
            rates.append(rate)
    return len(clear_prefix([dwell], rates[:3]))


def _fit_null(rate: float, amplitudes: Floats, phases_deg: Floats) -> Breather:
    shapes = abs(np.sin(np.radians(phases_deg - _NULLS_DEG[:, None])))
    sizes = shapes @ amplitudes / (shapes**2).sum(axis=1)
    misses = ((sizes[:, None] * shapes - amplitudes) ** 2).sum(axis=1)
    best = misses.argmin()
    misfit = float(misses[best] / (amplitudes @ amplitudes))
    return Breather(rate, float(sizes[best]), float(_NULLS_DEG[best]), amplitudes, misfit)


def _order(rate: float, fundamental: float) -> int:
    """Which harmonic this is, or 1 if it is none."""
    order = max(1, round(rate / fundamental))
    return order if abs(rate / (order * fundamental) - 1) <= _HARMONIC_TOLERANCE else 1


def _unrelated(rate: float, known: float) -> bool:
    return abs(rate - known) >= SAME_RATE and _order(rate, known) == 1


def _is_harmonic(line: Breather, other: Breather, swing_rad: float) -> bool:
    """Whether the shape of the other's breath and the mixer's curve could have made this line."""
    if (order := _order(line.rate, other.rate)) == 1:
        return False
    if swing_rad > _SMALL_SWING_RAD:
        return True  # the fundamental may be the weakest of all
    # Bessel functions of a small swing. The shape's harmonics share the fundamental's null.
    curve = math.prod(swing_rad / (2 * n) for n in range(2, order + 1)) + FAINTEST_LINE
    most = _SHAPE_HARMONIC / (order - 1) * other.amplitudes + curve * other.amplitude
    return bool((line.amplitudes < most).all())


def _is_sideband(line: Breather, stronger: Breather) -> bool:
    return abs(line.rate - stronger.rate) < SAME_RATE or (
        apart_deg(line.null_deg, stronger.null_deg) < _SAME_NULL_DEG
        and abs(line.rate - stronger.rate) < NEAR_RATE
        and line.amplitude < _SIDEBAND * stronger.amplitude
    )


def _is_suspect(line: Breather, stronger: Breather) -> bool:
    """Whether the stronger one's unevenness or sway is a likely cause of this line."""
    return (
        line.amplitude < _SIDEBAND * stronger.amplitude
        or apart_deg(line.null_deg, stronger.null_deg) < _SAME_NULL_DEG
        or line.rate < _FASTEST_SWAY
    )


def _explain(breathers: list[Breather], found: list[Breather]) -> bool:
    """Whether these are fundamentals, where a harmonic may outshine its own."""
    left_over = sum(
        line.amplitude**2 for line in found if all(_unrelated(line.rate, b.rate) for b in breathers)
    )
    kept = sum(breather.amplitude**2 for breather in breathers)
    return left_over < _MOST_LEFT_OVER * kept and all(b.rate < _LIKELY_HARMONIC for b in breathers)


def _overlap(first: Breather, second: Breather) -> bool:
    """False if one rate may simply have given way to the other."""
    one, other = (
        np.flatnonzero(line.amplitudes > _FAINTEST_BREATHER * line.amplitudes.max())
        for line in (first, second)
    )
    return bool(min(one[-1], other[-1]) > max(one[0], other[0]))
