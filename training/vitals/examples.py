"""One seeded example: a scene, its features by the code that runs live, and its truth."""

from pathlib import Path

import numpy as np

from drivers.simulator import Simulation
from training.vitals import hard_scenes, hearts, machines, truth
from training.vitals.flaws import faded, jumps, logged, only_phase, spoil_mixer
from training.vitals.measuring import measures
from training.vitals.network import finite
from training.vitals.scenes import draw_radar, draw_scene, maybe, spread, with_surges
from training.vitals.sitters import draw_sitter
from training.vitals.sources import draw_physiology
from vitald.vitals.judge.judge import Judge
from vitald.vitals.measure.beat_times import time_beats
from vitald.vitals.measure.breaths import CANDIDATES
from vitald.vitals.measure.measurer import LOOK_EVERY_S
from vitald.vitals.measure.rivals import RIVALS
from vitald.vitals.rates import heart_estimate

# For each kind of example: the seconds that are judged, what else its seed is made of, and where
# its scene comes from if it is a hard one. Long ones keep the filters from drifting.
KINDS = {
    "short": (100, (), None),
    "long": (300, (), None),
    "real": (48, (), None),
    "hard": (48, (1,), hard_scenes.draw_hard),
    "lookalike": (48, (2,), hard_scenes.draw_lookalike),
    "lasting lookalike": (100, (2,), hard_scenes.draw_lookalike),
    "eventful": (100, (3,), hard_scenes.draw_eventful),
    "recorded": (100, (10,), hard_scenes.draw_plain),
    "odd": (48, (3,), hearts.draw_odd),
    "lasting odd": (100, (7,), hearts.draw_odd),
    "early": (48, (13,), hearts.draw_early),
    "lasting early": (100, (13,), hearts.draw_early),
    "sparse": (48, (15,), hearts.draw_sparse),
    "lasting sparse": (100, (15,), hearts.draw_sparse),
    "folds": (100, (14,), hard_scenes.draw_folds),
    "couple": (100, (8,), hard_scenes.draw_couple),
    "panting": (48, (9,), hard_scenes.draw_panting),
    "textbook": (100, (4,), hard_scenes.draw_textbook),
    "one channel": (48, (5,), hearts.draw_one_channel),
    "faint": (150, (6,), hard_scenes.draw_faint),
    "logged": (150, (11,), hard_scenes.draw_module),
    "faded": (150, (12,), hard_scenes.draw_module),
    "drift": (48, (19,), hard_scenes.draw_drift),
    "fans": (100, (16,), machines.draw_fans),
    "pumps": (48, (17,), machines.draw_pumps),
    "lasting pumps": (100, (17,), machines.draw_pumps),
    "fibrillation": (48, (18,), hearts.draw_fibrillation),
    "slow": (48, (20,), hearts.draw_slow),
    "swaying": (48, (21,), hard_scenes.draw_swaying),
}
LOT = 200
_FIRST_S = 7
# Until then, a phase that has faded to noise may be a held breath.
_LONGEST_HOLD_S = 60
_INTERVAL_SCENE_S = 50


def simulate(rng, recordings: Path, duration_s):
    """A radar, its samples, the simulation behind them, and when the people vanish unseen."""
    radar, phase_only = draw_radar(rng)
    scene = draw_scene(rng, radar, duration_s, phase_only=phase_only)
    recorded = None
    if scene.people and rng.random() < 0.42:
        person = scene.people[0]
        if not (person.holds or person.heart_changes or person.respiration_changes):
            recorded = draw_physiology(rng, recordings, person, duration_s)
    simulation = Simulation(with_surges(rng, scene, duration_s), radar, recorded)
    samples = simulation.read_seconds(duration_s)
    vanishes_s = maybe(rng, 0.04, rng.uniform(30, duration_s - 20), np.inf)
    if scene.people and vanishes_s < np.inf:
        empty = Simulation(scene.model_copy(update={"people": ()}), radar).read(len(samples))
        gone = (np.arange(len(samples)) / radar.rate_hz - vanishes_s) / spread(rng, 0.01, 2)
        samples += (gone.clip(0, 1) * (empty - samples).T).T
    if phase_only:
        samples = only_phase(rng, samples @ (1, 1j), radar.rate_hz)
    elif radar.kind == "iq" and rng.random() < 0.75:
        occupied = bool(scene.people or scene.movers)
        samples = spoil_mixer(rng, samples, radar.rate_hz, scene.receiver.noise, occupied=occupied)
    return radar, samples, simulation, vanishes_s


def simulate_hard(rng, recordings: Path | None, duration_s, draw):
    """As `simulate`. With `recordings`, the breaths and beats are real."""
    radar, phase_only, scene, jump = draw(rng, duration_s)
    recorded = recordings and draw_physiology(rng, recordings, scene.people[0], duration_s)
    simulation = Simulation(with_surges(rng, scene, duration_s), radar, recorded)
    samples = simulation.read_seconds(duration_s)
    if phase_only:
        samples = only_phase(rng, samples @ (1, 1j), radar.rate_hz)
    elif jump:
        level = jump * jumps(rng, len(samples), radar.rate_hz)
        samples += np.multiply.outer(level, rng.standard_normal(samples.shape[1:]))
    return radar, samples, simulation, np.inf


def example(kind: str, seed: int, recordings: Path) -> dict[str, np.ndarray]:
    length_s, salt, draw = KINDS[kind]
    rng = np.random.default_rng([length_s, seed, *salt])
    # A front end may hand over a place that it has been watching for a while.
    first_s = _FIRST_S if kind == "real" else maybe(rng, 0.12, rng.integers(8, 40), _FIRST_S)
    seconds = np.arange(first_s, first_s + length_s, dtype=float)
    if kind == "real":
        radar, samples, labels = draw_sitter(rng, recordings, seconds)
    else:
        if draw is None:
            radar, samples, simulation, vanishes_s = simulate(rng, recordings, seconds[-1] + 1)
        else:
            real = recordings if kind == "recorded" else None
            radar, samples, simulation, vanishes_s = simulate_hard(rng, real, seconds[-1] + 1, draw)
        unknown = np.zeros(length_s, bool)
        if kind == "logged":
            samples = logged(rng, samples, radar.rate_hz)
        elif kind == "faded":
            vanishes_s = first_s + rng.uniform(15, 60)
            samples = faded(rng, samples, radar.rate_hz, vanishes_s)
            unknown = (seconds >= vanishes_s) & (seconds < vanishes_s + _LONGEST_HOLD_S)
        labels = truth.of_simulation(simulation, seconds, vanishes_s)
        labels["person"][unknown] = labels["paused"][unknown] = np.nan

    arrays = {}

    def store(name, place, values, shape):
        if name not in arrays:
            arrays[name] = np.zeros((*shape, values.shape[-1]), np.float32)
        arrays[name][place] = values

    looks = length_s // LOOK_EVERY_S
    for index, (_, measured) in zip(
        range(length_s), measures(radar, samples, first_s), strict=False
    ):
        store("movement", index, finite(measured.movement), (length_s,))
        if look := measured.look:
            row = index // LOOK_EVERY_S
            store("texture", row, finite(look.texture), (looks,))
            for name, found, most in (
                ("heart", look.hearts, RIVALS),
                ("breath", look.breaths, CANDIDATES),
            ):
                place = np.s_[row, : len(found.rates)]
                store(f"{name}.features", place, finite(found.features), (looks, most))
                if not np.isfinite(found.rates).all():
                    raise ValueError(f"a {name} rate of {kind} example {seed} is not finite")
                store(f"{name}.rates", place, found.rates, (looks, most))
    # Half precision is enough for features, and lets all examples fit in memory.
    arrays = {name: a if "rates" in name else a.astype(np.float16) for name, a in arrays.items()}
    return arrays | {f"true.{name}": label.astype(np.float32) for name, label in labels.items()}


def lot(kind, first_seed, recordings, folder):
    """Arrays with a row for each example, from `folder` if they were kept there."""
    path = folder and folder / f"{kind}-{first_seed}.npz"
    if path and path.exists():
        return dict(np.load(path))
    examples = [example(kind, first_seed + index, recordings) for index in range(LOT)]
    arrays = {name: np.stack([one[name] for one in examples]) for name in examples[0]}
    if path:
        np.savez(partly := path.with_suffix(".part.npz"), **arrays)
        partly.rename(path)
    print(f"measured {kind} examples from {first_seed}", flush=True)
    return arrays


def interval_rows(seed: int, recordings: Path) -> np.ndarray:
    """The features, estimates and truth of the intervals in one scene with one person."""
    rng, judge, rows = np.random.default_rng([_INTERVAL_SCENE_S, seed]), Judge(), []
    radar, samples, simulation, _ = simulate(rng, recordings, _INTERVAL_SCENE_S)
    while len(simulation.bodies) != 1 or not simulation.scene.people[0].pulse_depth_mm:
        radar, samples, simulation, _ = simulate(rng, recordings, _INTERVAL_SCENE_S)
    beats_s = np.array(simulation.bodies[0].heart.beats_s)
    for second, measured in measures(radar, samples, _FIRST_S):
        judgement, look = judge.step(measured), measured.look
        rate = heart_estimate(judgement).rate if look and second % 4 == 1 else None
        # Whether a rhythm is the heart is the main judge's question.
        if not rate or abs(rate / truth.mean_heart_rates(beats_s, second) - 1) > 0.1:
            continue
        if times := time_beats(look.rhythms[judgement.hearts[0].candidate], look.traces):
            # What the radar times is some fixed part of each beat.
            ends_s = second - times.ages_s[:, 0]
            lags_s = np.arange(-0.2, 1.2, 0.02)[:, None, None]
            gaps_s = abs(ends_s[:, None] - lags_s - beats_s)
            nearest = gaps_s[gaps_s.min(axis=2).clip(0, 0.1).mean(axis=1).argmin()].argmin(axis=1)
            truths_s = np.diff(beats_s)[nearest[1:] - 1]
            table = np.c_[finite(times.features), -np.diff(times.ages_s, axis=0), truths_s]
            rows += list(table[times.ages_s[1:, 0] < 10])
    return np.array(rows, np.float32)
