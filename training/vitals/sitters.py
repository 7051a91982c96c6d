"""The real people of `ti_profiles`, as other radars might have seen them.

The chest's bins show nearly every pulse clearly, which would teach that whatever looks real has
one. The bins before and behind it hold the same heart under real movement, faintly or not at all.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.radar import Radar
from training.vitals import truth
from training.vitals.flaws import logged, only_phase, spoil_mixer, stirred
from training.vitals.measuring import measures
from training.vitals.scenes import maybe, pick, spread
from training.vitals.sources import people_of
from vitald.analysis.split import Part
from vitald.vitals.measure.measurer import Frame

# From the strongest bin: those that surely show the person, and all that may.
_CHEST_BINS, _BODY_BINS = (-3, 4), (-6, 30)
# The one typed rate of a file is too coarse a label, so the beats are those of a rhythm that has
# these log odds in the chest, and a rate within this share of the typed one.
_CLEAR_LOG_ODDS, _AS_TYPED = 15, 0.2
_FEWEST_BEATS = 4
# Less than one breath more or fewer makes.
_ALIKE = 0.07

Run = list[tuple[int, Frame]]


class Sitting(NamedTuple):
    profiles: np.ndarray
    rate_hz: float
    carrier_hz: float
    chest: int
    beats_s: np.ndarray | None
    """Model-labelled. None where no rate was typed."""
    breath_rates: np.ndarray
    """Model-labelled rows of time and rate, which is NaN where the breaths are not plain."""


@cache
def _sitting(folder: Path, part: Part, index: int) -> Sitting:
    stored = people_of(folder, part)[index]
    profiles = stored["profiles"][:, 0].astype(complex)
    rate_hz, carrier_hz = float(stored["fs"]), float(stored["carrier_hz"])
    chest = int(np.diff(profiles, axis=0).var(axis=0).argmax())
    radar = Radar.cw(rate_hz=rate_hz, carrier_hz=carrier_hz, channels=2)
    echoes = [profiles[:, chest + offset] for offset in range(*_CHEST_BINS)]
    runs = [frames(radar, np.c_[echo.real, echo.imag]) for echo in echoes]
    typed_s = stored.get("ref_beats_s")
    beats_s = None if typed_s is None else clearest_beats_s(runs, typed_s)
    return Sitting(profiles, rate_hz, carrier_hz, chest, beats_s, plain_breath_rates(runs))


def frames(radar: Radar, samples: np.ndarray) -> Run:
    return [(second, found.frame) for second, found in measures(radar, samples) if found.frame]


def clearest_beats_s(runs: list[Run], typed_s: np.ndarray) -> np.ndarray:
    """Of a rhythm at the end of any run. Failing that, the even beats of the typed rate."""
    best_log_odds, beats_s, typed_rate = _CLEAR_LOG_ODDS, typed_s, 60 / np.diff(typed_s).mean()
    for *_, (second, frame) in runs:
        for rhythm in frame.rhythms:
            if rhythm.log_odds > best_log_odds and abs(rhythm.rate / typed_rate - 1) < _AS_TYPED:
                counted = np.cumsum(rhythm.beats)
                places = np.searchsorted(counted, np.arange(0.5, counted[-1]))
                best_log_odds = rhythm.log_odds
                beats_s = second - (len(counted) - places) / rhythm.traces.rate_hz
    return beats_s


def plain_breath_rates(runs: list[Run]) -> np.ndarray:
    """Where most runs have counted the same rate that their breaths repeat at."""
    rows = []
    for at_once in zip(*runs, strict=True):
        firsts = [frame.breaths.rates[0] for _, frame in at_once if len(frame.breaths.rates)]
        counted = [by_count for by_lag, by_count, *_ in firsts if _alike(by_count, by_lag)]
        rate = np.median(counted) if counted else np.nan
        most = 2 * sum(_alike(one, rate) for one in counted) > len(runs)
        rows.append((at_once[0][0], rate if most else np.nan))
    return np.array(rows)


def _alike(rate: float, other: float) -> bool:
    return abs(rate / other - 1) < _ALIKE


def draw_sitter(rng, recordings: Path, part: Part, seconds):
    """A radar, its samples, and the labels of these `seconds`."""
    folder = recordings / "ti_profiles"
    sitting = _sitting(folder, part, int(rng.integers(len(people_of(folder, part)))))
    pace, skip = spread(rng, 0.72, 1.55), maybe(rng, 0.2, 2, 1)
    profiles, rate_hz = sitting.profiles[rng.integers(skip) :: skip], sitting.rate_hz * pace / skip
    view = pick(rng, {"chest": 25, "restless chest": 25, "body": 50})
    offset = rng.integers(*(_BODY_BINS if view == "body" else _CHEST_BINS))
    middle = np.clip(sitting.chest + offset, 2, profiles.shape[1] - 3)
    bins = maybe(rng, 0.5, np.conj, np.asarray)(profiles[:, middle - 2 : middle + 3])
    if view == "restless chest":
        bins = stirred(rng, bins, rate_hz)

    labels, recorded = truth.filled(seconds, np.nan, np.nan), seconds <= len(bins) / rate_hz
    labels["person"][recorded] = np.nan if view == "body" else 1
    labels["moving"][recorded] = np.nan if view == "restless chest" else 0
    labels["paused"][recorded] = labels["mixed"][recorded] = 0
    if sitting.beats_s is not None:
        beats_s = sitting.beats_s / pace
        timed = recorded & (seconds > beats_s[_FEWEST_BEATS])
        labels["heart"][timed, 0] = truth.mean_heart_rates(beats_s, seconds[timed])
    breath_rates = pace * np.interp(pace * seconds, *sitting.breath_rates.T, left=np.nan)
    labels["breath"][recorded, 0] = breath_rates[recorded]
    return *_received(rng, bins, rate_hz, sitting.carrier_hz), labels


def _received(rng, bins, rate_hz, carrier_hz):
    form = pick(rng, {"bins": 30, "iq": 35, "phase": 29, "one channel": 6})
    if form == "bins":
        geometry = {"frame_shape": (1, 5), "bin_m": 0.036, "first_bin_m": 0.7}
        radar = Radar(kind="profiles", rate_hz=rate_hz, carrier_hz=carrier_hz, **geometry)
        return radar, bins[:, None]
    # A coarser radar takes in the neighbours too, which gives each example its own speckle.
    shares = maybe(rng, 0.5, 0.5) * rng.standard_normal((5, 2)) @ (1, 1j)
    shares[2] = np.exp(2j * np.pi * rng.random())
    echo = bins @ shares
    if rng.random() < 0.4:  # Most radars are sampled faster.
        times = int(rng.integers(2, 4))
        echo, rate_hz = _resampled(echo, times), times * rate_hz
    noise = spread(rng, 0.002, 0.12) * echo.std()
    echo = echo + noise * rng.standard_normal((len(echo), 2)) @ (1, 1j)
    channels = 1 if form == "one channel" else 2
    if form == "phase":
        samples = only_phase(rng, echo, rate_hz)
        if rng.random() < 0.25:
            samples = logged(rng, samples, rate_hz)
    else:
        both = np.c_[echo.real, echo.imag][:, :channels]
        samples = spoil_mixer(rng, both, rate_hz, noise, occupied=True)
    return Radar.cw(rate_hz=rate_hz, carrier_hz=carrier_hz, channels=channels), samples


def _resampled(echo, times):
    """With this many `times` the samples, and no new frequencies."""
    mirrored = np.r_[echo, echo[::-1]]
    parts = np.fft.irfft(np.fft.rfft([mirrored.real, mirrored.imag]), times * len(mirrored))
    return times * (parts[0] + 1j * parts[1])[: times * len(echo)]
