"""Trains the sleep model on laboratory nights, and scores it on people whom it has not seen."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from training.sleep.nights import Night, beat_night, movement_nights
from training.split import recordings_in
from vitald.sleep.features import EPOCH_S, FEATURES, Epoch, Features
from vitald.sleep.tracker import MODELS, SleepTracker, Weights
from vitald.weights import save_weights

Array = NDArray[Any]
# The ridge penalty on standardised features, chosen by leaving out one person at a time.
PENALTIES = {"movement": 0.002, "pulse": 0.003, "beats": 0.002}
# A radar may see less of a movement than a wrist does, or more.
MOVEMENT_GAINS = (0.5, 1, 2)


def features_of(night: Night) -> Array:
    features, rows = Features(), []
    for first in range(0, len(night.seconds), EPOCH_S):
        epoch = Epoch()
        for measurement in night.seconds[first : first + EPOCH_S]:
            epoch.add(measurement)
        rows.append(features.step(epoch))
    return np.array(rows)


def kappa(awake: Array, said_awake: Array) -> float:
    by_chance = awake.mean() * said_awake.mean() + (1 - awake.mean()) * (1 - said_awake.mean())
    return float(((awake == said_awake).mean() - by_chance) / (1 - by_chance))


def regress(centred: Array, awake: Array, penalty: float) -> Array:
    """Logistic regression by Newton's method. Returns the slopes, and then the bias."""
    design = np.column_stack((centred, np.ones(len(centred))))
    ridge = np.diag([*penalty * len(design) * centred.var(axis=0), 0]) + 1e-6 * np.eye(
        len(design.T)
    )
    weights = np.zeros(len(ridge))
    for _ in range(8):
        chance = 0.5 + 0.5 * np.tanh(design @ weights / 2)
        curvature = (design.T * (chance * (1 - chance))) @ design + ridge
        weights += np.linalg.solve(curvature, design.T @ (awake - chance) - ridge @ weights)
    return weights


def fit(centred: Array, awake: Array, people: Array, penalty: float) -> tuple[Array, float]:
    """With the bias moved to where kappa is best on people left out in turn, and that kappa."""
    odds = np.zeros(len(awake))
    for person in set(people):
        others = people != person
        weights = regress(centred[others], awake[others], penalty)
        odds[~others] = centred[~others] @ weights[:-1] + weights[-1]
    best, shift = max((kappa(awake, odds + shift > 0), shift) for shift in np.arange(0, 1.3, 0.2))
    weights = regress(centred, awake, penalty)
    weights[-1] += shift
    return weights, best


def train(with_movement: Iterable[Night], with_beats: Iterable[Night]) -> Weights:
    examples = {}
    for kind, nights in (("movement", with_movement), ("beats", with_beats)):
        parts = [(features_of(n), n.stages, np.full(len(n.stages), n.person)) for n in nights]
        features, stages, people = map(np.concatenate, zip(*parts, strict=True))
        examples[kind] = features[stages >= 0], stages[stages >= 0] == 0, people[stages >= 0]
    mean, slopes, bias = np.zeros(len(FEATURES)), np.zeros((len(MODELS), len(FEATURES))), []
    for row, (model, prefixes) in enumerate(MODELS.items()):
        features, awake, people = examples.get(model, examples["beats"])
        used = np.array([name.startswith(prefixes) for name in FEATURES])
        mean[used] = np.nanmean(features[:, used], axis=0)
        centred = np.nan_to_num(features - mean)[:, used]
        weights, inner = fit(centred, awake, people, PENALTIES[model])
        slopes[row, used] = weights[:-1]
        bias.append(weights[-1])
        print(f"{model}: kappa {inner:.2f} in cross-validation over {len(set(people))} people")
    return {"mean": mean, "slopes": slopes, "bias": np.array(bias)}


def score(nights: Iterable[Night], weights: Weights) -> str:
    """The tracker's answer at the end of each scored epoch. No answer counts as awake."""
    parts = []
    for night in nights:
        said = list(map(SleepTracker(weights).step, night.seconds))[EPOCH_S - 1 :: EPOCH_S]
        rows = np.array([night.stages == 0, [not one for one in said], [s is None for s in said]])
        parts.append(rows[:, night.stages >= 0])
    awake, said_awake, unknown = np.hstack(parts)
    f1 = 2 * (awake & said_awake).sum() / (awake.sum() + said_awake.sum())
    errors_min = [(part[0].sum() - part[1].sum()) * EPOCH_S / 60 for part in parts]
    return (
        f"kappa {kappa(awake, said_awake):.2f}, F1 of awake {f1:.2f}, "
        f"coverage {1 - unknown.mean():.0%}, sleep off by {np.abs(errors_min).mean():.0f} min; "
        f"by the night {' '.join(f'{kappa(*part[:2]):.2f}' for part in parts)}"
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training.sleep", description=__doc__)
    parser.add_argument("recordings", type=Path, help="holds night_movement and night_stages")
    parser.add_argument("--output", type=Path, required=True, help="the weights file to write")
    parser.add_argument("--test", action="store_true", help="also score the test people")
    given = parser.parse_args(arguments)
    wrists, hearts = given.recordings / "night_movement", given.recordings / "night_stages"

    def seen(folder: Path) -> list[Path]:
        paths = recordings_in(folder, "training") + recordings_in(folder, "validation")
        if len(paths) < 2:
            parser.error(f"{folder} has fewer than two nights to train on")
        return paths

    weights = train(
        (night for path in seen(wrists) for night in movement_nights(path, MOVEMENT_GAINS)),
        (beat_night(path, flawed=flawed) for path in seen(hearts) for flawed in (False, True)),
    )
    save_weights(given.output, FEATURES, weights)
    if given.test:
        paths = recordings_in(hearts, "test")
        for name, nights in {
            "movement": (movement_nights(path)[0] for path in recordings_in(wrists, "test")),
            "beats": map(beat_night, paths),
            "beats, with a radar's flaws": (beat_night(path, flawed=True) for path in paths),
            "heart rate": (beat_night(path, flawed=True, intervals=False) for path in paths),
        }.items():
            print(f"test people, {name}: {score(nights, weights)}")


if __name__ == "__main__":
    main()
