"""Dwells, and the spectral lines that several share, each dwell with its own sizes and phases."""

from dataclasses import dataclass, replace

import numpy as np

from vitald.dsp import lines
from vitald.dsp.arrays import Complexes, Floats

# Rates are per minute. The grid starts below any breath so that drift has somewhere to go.
_RATES = np.arange(3, 100, 0.25)
_SLOWEST_BREATH = 4.5
_CLOSEST_RATES = 2.0
# Lines closer than this are one breather whose rate wanders.
SAME_RATE = 2.7
_WANDER_SHARE = 0.4
# How far uneven breathing spreads.
NEAR_RATE = 9.0
# A line stands this far above the median of the spectrum; noise alone reaches about 5.
_SIGNIFICANT = 12.0
# Of the strongest line's amplitude. Below it lie that line's own skirts.
FAINTEST_LINE = 0.08
# Lines that are fitted to a curtain, or beside one uneven breather, seldom reach this.
LEAST_CONTRAST = 2.5
# An AC-coupled amplifier takes about this long to recover from the step of a new setting.
_RECOVERY_S = 1.8


@dataclass(frozen=True)
class Dwell:
    """The slow part of the mixer's output while the phase shifter stood at one setting."""

    phase_deg: float
    """NaN if the setting is not known."""
    began_s: float
    """When the shifter settled, which may be long before the first of these samples."""
    times_s: Floats
    samples: Floats

    @property
    def length_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) if len(self.times_s) else 0.0

    def since(self, start_s: float) -> "Dwell":
        first = np.searchsorted(self.times_s, start_s)
        return replace(self, times_s=self.times_s[first:], samples=self.samples[first:])


def apart_deg(first_deg: float, second_deg: float) -> float:
    """Settings half a turn apart are alike: one gives the negative of the other."""
    return abs((first_deg - second_deg + 90) % 180 - 90)


def waves_at(rates: Floats, times_s: Floats) -> Complexes:
    waves: Complexes = np.exp(2j * np.pi / 60 * rates[:, None] * (times_s - times_s[0]))
    return waves


def trends_of(dwell: Dwell) -> Floats:
    ages_s = dwell.times_s - dwell.began_s
    decays = [np.exp(-ages_s / _RECOVERY_S)] if ages_s[0] < 5 * _RECOVERY_S else []
    return np.column_stack([np.ones(len(ages_s)), ages_s - ages_s.mean(), *decays])


def find_lines(dwells: list[Dwell], most: int) -> list[tuple[float, Floats]]:
    """Rates that the dwells have in common, each with its amplitude in every dwell."""
    models = [(d.samples, trends_of(d), waves_at(_RATES, d.times_s)) for d in dwells]

    def spectrum(known: list[int]) -> Floats:
        energy = np.zeros(len(_RATES))
        for signal, trends, waves in models:
            energy += lines.gains(signal, lines.with_waves(trends, waves[known]), waves)
        for index in known:
            energy[abs(_RATES - _RATES[index]) < _CLOSEST_RATES] = 0
        return energy

    chosen: list[int] = []
    faintest = 0.0
    while len(chosen) < most:
        energy = spectrum(chosen)
        if energy.max() <= max(faintest, _SIGNIFICANT * np.median(energy)):
            break
        faintest = faintest or FAINTEST_LINE**2 * energy.max()
        chosen.append(int(energy.argmax()))
        # A new line shifts the best place of its neighbours, so each in turn is placed again.
        for _ in range(3):
            before = chosen
            for _ in before:
                chosen = [*chosen[1:], int(spectrum(chosen[1:]).argmax())]
            if chosen == before:
                break
    weights = [lines.fit(signal, trends, waves[chosen])[0] for signal, trends, waves in models]
    found = zip(_RATES[chosen].tolist(), abs(np.array(weights)).T, strict=True)
    return [(rate, amplitudes) for rate, amplitudes in found if rate >= _SLOWEST_BREATH]


def clear_prefix(dwells: list[Dwell], rates: list[float]) -> list[float]:
    """The contrasts of as many of the first rates as leave nothing like themselves unexplained.

    Breathers leave a gap between the weakest of them and the rest. The lines that are fitted to
    one uneven motion just go on getting weaker.
    """
    for count in range(len(rates), 0, -1):
        contrasts = _contrasts(dwells, np.array(rates[:count]))
        if min(contrasts) >= LEAST_CONTRAST:
            return contrasts
    return []


def _contrasts(dwells: list[Dwell], rates: Floats) -> list[float]:
    """What each rate explains, over the most that one more line near it could."""
    own, spare = np.zeros(len(rates)), np.zeros(len(_RATES))
    harmonics = [2 * rate for rate in rates if abs(2 * rate - rates).min() > _CLOSEST_RATES]
    for dwell in dwells:
        waves, trends = waves_at(np.r_[rates, harmonics], dwell.times_s), trends_of(dwell)
        for index in range(len(rates)):
            known = lines.with_waves(trends, np.delete(waves, index, axis=0))
            own[index] += lines.gains(dwell.samples, known, waves[index : index + 1])[0]
        known = lines.with_waves(trends, waves)
        spare += lines.gains(dwell.samples, known, waves_at(_RATES, dwell.times_s))
    spare[_RATES < _SLOWEST_BREATH] = 0
    contrasts = []
    for rate, energy in zip(rates, own, strict=True):
        contrasts.append(float(energy / spare[abs(_RATES - rate) <= NEAR_RATE].max()))
        # What lies close to a stronger line is its own wander, and tells nothing of weaker ones.
        spare[abs(_RATES - rate) < SAME_RATE] *= _WANDER_SHARE
    return contrasts
