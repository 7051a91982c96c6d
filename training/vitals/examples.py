"""One seeded example: a scene, its features by the code that runs live, and its truth."""

from pathlib import Path
from zlib import crc32

import numpy as np

from drivers.radar import Radar
from drivers.simulator import Simulation
from training.cache import Arrays
from training.vitals import flaws, scenes, truth
from training.vitals.measuring import measures
from training.vitals.scenes import maybe, spread
from training.vitals.sitters import draw_sitter
from training.vitals.sources import draw_physiology, people_of
from training.vitals.table import KINDS, Kind
from vitald.analysis.split import Part
from vitald.vitals.measure import (
    beat_times,
    breath_features,
    breaths,
    rhythm_features,
    rhythm_search,
)
from vitald.vitals.measure.measurer import FEATURES, FIRST_S, FRAME_EVERY_S, Frame

# The most candidates, and the estimates of each one's rate.
CANDIDATES = {
    "heart": (rhythm_search.CANDIDATES, len(rhythm_features.ESTIMATES)),
    "breath": (breaths.CANDIDATES, len(breath_features.ESTIMATES)),
}
INTERVAL_COLUMNS = len(FEATURES["interval"]) + len(beat_times.ESTIMATES) + 1
# Until then, a phase that has faded to noise may be a held breath.
_LONGEST_HOLD_S = 60
_INTERVALS_EVERY_S = 24
_TIMED_KINDS = "anything", "recorded", "night", "faint", "logged", "odd_heart"


def example(name: str, length_s: int, part: Part, recordings: Path, seed: int) -> Arrays:
    """A batch of one, by time. But `intervals` has rows of features, estimates and the truth."""
    rng = np.random.default_rng([crc32(f"{name} {part}".encode()), length_s, seed])
    kind, beats_s = KINDS[name], None
    # A front end may hand over a place that it has been watching for a while.
    first_s = maybe(rng, 0.12 * bool(kind.draw), rng.integers(8, 40), FIRST_S)
    seconds = np.arange(first_s, first_s + length_s, dtype=float)
    if kind.draw:
        radar, samples, labels, simulation = _simulated(rng, kind, recordings, part, seconds)
        if name in _TIMED_KINDS and len(simulation.bodies) == 1:
            beats_s = np.array(simulation.bodies[0].heart.beats_s)
    else:
        radar, samples, labels = draw_sitter(rng, recordings, part, seconds)

    frames, intervals = length_s // FRAME_EVERY_S, [np.zeros((0, INTERVAL_COLUMNS))]
    features = {"movement": np.zeros((length_s, len(FEATURES["movement"])))}
    features["window"], rates = np.zeros((frames, len(FEATURES["window"]))), {}
    for group, (most, estimates) in CANDIDATES.items():
        features[group] = np.zeros((frames, most, len(FEATURES[group])))
        rates[f"{group}.rates"] = np.zeros((frames, most, estimates))
    measured = zip(range(length_s), measures(radar, samples, first_s), strict=False)
    for index, (second, (_, features["movement"][index], frame)) in measured:
        if not frame:
            continue
        row = index // FRAME_EVERY_S
        features["window"][row] = frame.window
        for group, found in zip(CANDIDATES, (frame.hearts, frame.breaths), strict=True):
            place = np.s_[row, : len(found.rates)]
            rates[f"{group}.rates"][place], features[group][place] = found
        if beats_s is not None and index % _INTERVALS_EVERY_S == _INTERVALS_EVERY_S // 2:
            intervals += _intervals(frame, second, labels["heart"][index, 0], beats_s)
    if not all(np.isfinite(one).all() for one in rates.values()):
        raise ValueError(f"a rate of example {seed} of {name} is not finite")
    exact = rates | {f"true.{name}": label for name, label in labels.items()}
    # Half precision is enough for features, and lets all examples fit in memory.
    halves = {name: np.fmax(np.fmin(one, 1e4), -1e4).astype("f2") for name, one in features.items()}
    arrays = halves | {name: one.astype("f4") for name, one in exact.items()}
    rows = np.nan_to_num(np.vstack(intervals)).astype("f4")
    return {name: one[None] for name, one in arrays.items()} | {"intervals": rows}


def _simulated(
    rng: np.random.Generator, kind: Kind, recordings: Path, part: Part, seconds: np.ndarray
) -> tuple[Radar, np.ndarray, Arrays, Simulation]:
    duration_s, recorded, vanishes_s = seconds[-1] + 1, None, np.inf
    radar, scene, phase_only, jump = kind.draw(rng, duration_s)
    if scene.people and rng.random() < kind.recorded:
        person, people = scene.people[0], people_of(recordings / "physiology", part)
        if not (person.holds or person.heart_changes or person.respiration_changes):
            nights = kind.nights and people_of(recordings / "night_stages", part)
            recorded = draw_physiology(rng, people, person, duration_s, nights)
    simulation = Simulation(scenes.with_surges(rng, scene, duration_s), radar, recorded)
    samples, anything = simulation.read_seconds(duration_s), kind.draw is scenes.draw_anything
    if anything and scene.people and rng.random() < 0.04:
        vanishes_s = rng.uniform(30, duration_s - 20)
        empty = Simulation(scene.model_copy(update={"people": ()}), radar).read(len(samples))
        gone = (np.arange(len(samples)) / radar.rate_hz - vanishes_s) / spread(rng, 0.01, 2)
        samples += (gone.clip(0, 1) * (empty - samples).T).T
    if phase_only:
        samples = flaws.only_phase(rng, samples @ (1, 1j), radar.rate_hz)
    elif jump:
        level = jump * flaws.jumps(rng, len(samples), radar.rate_hz)
        samples += np.multiply.outer(level, rng.standard_normal(samples.shape[1:]))
    elif anything and radar.kind == "iq" and rng.random() < 0.75:
        noise, occupied = scene.receiver.noise, bool(scene.people or scene.movers)
        samples = flaws.spoil_mixer(rng, samples, radar.rate_hz, noise, occupied=occupied)
    if kind.flaw is flaws.faded:
        vanishes_s = seconds[0] + rng.uniform(10, 35)
        samples = flaws.faded(rng, samples, radar.rate_hz, vanishes_s)
    elif kind.flaw:
        samples = kind.flaw(rng, samples, radar.rate_hz)
    labels = truth.of_simulation(simulation, seconds, vanishes_s)
    if kind.flaw is flaws.faded:
        unknown = (seconds >= vanishes_s) & (seconds < vanishes_s + _LONGEST_HOLD_S)
        labels["person"][unknown] = labels["paused"][unknown] = np.nan
    return radar, samples, labels, simulation


def _intervals(frame: Frame, second: int, rate: float, beats_s: np.ndarray) -> list[np.ndarray]:
    """Of the last 10 s, if a rhythm that shows is the heart. Whether it is, is not asked here."""
    hearts = (one for one in frame.rhythms if abs(one.rate / rate - 1) < 0.06 and one.log_odds > 0)
    if not (heart := next(hearts, None)) or not (times := beat_times.time_beats(heart)):
        return []
    # What the radar times is some fixed part of each beat.
    ends_s, lags_s = second - times.ages_s[:, 0], np.arange(-0.2, 1.2, 0.02)[:, None]
    nearest = np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, ends_s - lags_s)
    nearest = nearest[abs(ends_s - lags_s - beats_s[nearest]).clip(0, 0.1).mean(axis=1).argmin()]
    table = np.c_[times.features, -np.diff(times.ages_s, axis=0), np.diff(beats_s)[nearest[1:] - 1]]
    return [table[times.ages_s[1:, 0] < 10]]
