"""Trains the sleep model on laboratory nights, and scores it on people whom it has not seen."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from training.sleep.nights import Night, beat_night, movement_night
from training.split import recordings_in
from vitald.sleep.features import EPOCH_S, FEATURES
from vitald.sleep.tracker import MODELS, SleepTracker, Weights
from vitald.weights import save_weights

# The ridge penalty on standardised features, chosen by leaving out one person at a time.
PENALTIES = {"movement": 0.002, "pulse": 0.003, "beats": 0.002}
# A radar may see less of a movement than a wrist does, or more.
MOVEMENT_GAINS = (0.5, 1, 2)


def kappa(awake: np.ndarray, said_awake: np.ndarray) -> float:
    by_chance = awake.mean() * said_awake.mean() + (1 - awake.mean()) * (1 - said_awake.mean())
    return float(((awake == said_awake).mean() - by_chance) / (1 - by_chance))


def regress(design: np.ndarray, awake: np.ndarray, penalty: float) -> np.ndarray:
    """Logistic regression by Newton's method. A constant column is not penalised."""
    ridge = np.diag(penalty * len(design) * design.var(axis=0) + 1e-6)
    weights = np.zeros(len(ridge))
    for _ in range(8):
        chance = 0.5 + 0.5 * np.tanh(design @ weights / 2)
        curvature = (design.T * (chance * (1 - chance))) @ design + ridge
        weights += np.linalg.solve(curvature, design.T @ (awake - chance) - ridge @ weights)
    return weights


def train(with_movement: list[Night], with_beats: list[Night]) -> Weights:
    """Each bias is moved to where kappa is best on people left out in turn."""
    mean, slopes, bias = np.zeros(len(FEATURES)), np.zeros((len(MODELS), len(FEATURES))), []
    for row, (model, prefixes) in enumerate(MODELS.items()):
        nights = with_movement if model == "movement" else with_beats
        features, awake, people = map(np.concatenate, zip(*(n.scored for n in nights), strict=True))
        used = np.array([name.startswith(prefixes) for name in FEATURES])
        mean[used] = np.nanmean(features[:, used], axis=0)
        design = np.column_stack((np.nan_to_num(features - mean)[:, used], np.ones(len(awake))))
        odds = np.zeros(len(awake))
        for out in (people == person for person in set(people)):
            odds[out] = design[out] @ regress(design[~out], awake[~out], PENALTIES[model])
        shift = max(np.arange(0, 1.3, 0.2), key=lambda shift: kappa(awake, odds + shift > 0))
        *slopes[row, used], constant = regress(design, awake, PENALTIES[model])
        bias.append(constant + shift)
    return {"mean": mean, "slopes": slopes, "bias": np.array(bias)}


def answers(night: Night, weights: Weights) -> np.ndarray:
    """Rows of awake, said to be asleep, not known and withheld, as each scored epoch ends."""
    tracker = SleepTracker(weights)
    said = [(tracker.step(one), tracker.withheld) for one in night.seconds][EPOCH_S - 1 :: EPOCH_S]
    rows = np.array([(one is True, one is None, withheld) for one, withheld in said]).T
    return np.vstack((night.stages == 0, rows))[:, night.stages >= 0]


def score(nights: list[np.ndarray]) -> str:
    awake, asleep, unknown, _ = np.hstack(nights)
    # A stay counts withheld sleep if it has any that is certain, and nothing else that is unknown.
    stays = np.hstack(each := [(n[0], ~(n[1] | (n[3] & n[1].any()))) for n in nights])
    errors_min = [abs(true.sum() - said.sum()) * EPOCH_S / 60 for true, said in each]
    late_min = [(said.argmin() - true.argmin()) * EPOCH_S / 60 for true, said in each]
    return (
        f"kappa {kappa(awake[~unknown], ~asleep[~unknown]):.2f}, covering {1 - unknown.mean():.0%}"
        f" ({kappa(awake, ~asleep):.2f} with the rest as awake); as stays count it, "
        f"kappa {kappa(*stays):.2f}, sleep off by {np.mean(errors_min):.0f} min, "
        f"onset {np.median(late_min):+.0f} min, "
        f"by the night {' '.join(f'{one:.2f}' for one in sorted(kappa(*n) for n in each))}"
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training.sleep", description=__doc__)
    parser.add_argument("recordings", type=Path, help="holds night_movement and night_stages")
    parser.add_argument("--output", type=Path, required=True, help="the weights file to write")
    parser.add_argument("--test", action="store_true", help="also score people who are left out")
    given = parser.parse_args(arguments)
    given.output.parent.mkdir(parents=True, exist_ok=True)
    folders = given.recordings / "night_movement", given.recordings / "night_stages"
    wrists, hearts = (sorted(folder.glob("*.npz")) for folder in folders)
    test = {path for folder in folders for path in recordings_in(folder, "test")}
    if min(len(set(paths) - test) for paths in (wrists, hearts)) < 2:
        parser.error(f"each of {folders[0]} and {folders[1]} needs two nights to train on")
    examples = (
        {path: [movement_night(path, gain) for gain in MOVEMENT_GAINS] for path in wrists},
        {path: [beat_night(path), beat_night(path, flawed=True)] for path in hearts},
    )

    def without(out: set[Path]) -> Weights:
        return train(*([n for p in kind if p not in out for n in kind[p]] for kind in examples))

    save_weights(given.output, FEATURES, shipped := without(test))
    if not given.test:
        return
    paths = wrists + hearts
    people = {path.stem[:3] for path in paths}
    others = {one: without({p for p in paths if p.stem[:3] == one}) for one in people}
    for name, nights in {
        "movement": {path: movement_night(path) for path in wrists},
        "beats": {path: beat_night(path) for path in hearts},
        "beats, with a radar's flaws": {path: beat_night(path, flawed=True) for path in hearts},
        "heart rate": {path: beat_night(path, flawed=True, intervals=False) for path in hearts},
    }.items():
        held_out = [answers(night, shipped) for path, night in nights.items() if path in test]
        in_turn = [answers(night, others[night.person]) for night in nights.values()]
        print(f"{name}\n  test people: {score(held_out)}\n  everyone in turn: {score(in_turn)}")


if __name__ == "__main__":
    main()
