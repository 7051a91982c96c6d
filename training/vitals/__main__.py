"""Rebuilds the weights of the vitals' judge: `python -m training.vitals RECORDINGS`.

RECORDINGS holds the folders `physiology` and `ti_profiles`; see `sources`. It needs the `train`
extra, 10 GB of memory and about three hours on two cores.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from training.vitals.examples import LOT, interval_rows, lot
from vitald.vitals.judge.judge import WEIGHTS_PATH

EXAMPLES = {
    "short": 9000,
    "faint": 2800,
    "logged": 2000,
    "real": 9000,
    "recorded": 3800,
    "hard": 6600,
    "odd": 3600,
    "lasting odd": 3600,
    "early": 5000,
    "lasting early": 2600,
    "sparse": 2000,
    "lasting sparse": 1000,
    "folds": 3200,
    "couple": 2000,
    "panting": 800,
    "lookalike": 8000,
    "eventful": 2800,
    "textbook": 3000,
    "one channel": 1400,
    "lasting lookalike": 3600,
    "long": 600,
    "faded": 600,
}
INTERVAL_SCENES = 4000
EPOCHS = 18

# A gentler second round adds these kinds. Fresh seeds of the others, a third as many as before,
# keep them from being forgotten.
LATER_EXAMPLES = {
    "pumps": 4000,
    "fans": 4000,
    "lasting pumps": 2000,
    "fibrillation": 2400,
    "drift": 1600,
    "slow": 3000,
    "swaying": 1600,
}
LATER_EPOCHS = 5
LATER_LEARNING_RATE = 7e-4
# Fits from one start can be averaged, which evens out the luck of each.
LATER_SEEDS = (1, 2)
# The rest is the first round's weights. Chosen on the real recordings, whose limits it just meets.
LATER_SHARE = 0.82


def in_parallel(function, *arguments):
    # Fresh processes, so that they load the weights as they now are, and nothing of JAX.
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(function, *arguments))


def measured(seeds, recordings, folder):
    wanted = [(kind, seed) for kind, span in seeds.items() for seed in span[::LOT]]
    measure = partial(lot, recordings=recordings, folder=folder)
    return in_parallel(measure, *zip(*wanted, strict=True))


def stored():
    with np.load(WEIGHTS_PATH) as weights:
        return {name: weights[name].astype(np.float32) for name in weights.files}


def save(layers):
    """In place of those of the same names. Measuring the intervals needs a whole judge."""
    weights = {name: layer.astype(np.float16) for name, layer in (stored() | layers).items()}
    np.savez_compressed(WEIGHTS_PATH, **weights)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="keep the examples here for the next run; empty it when scenes or measuring change",
    )
    arguments = parser.parse_args()
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    examples = partial(measured, recordings=arguments.recordings, folder=arguments.keep)
    lots = examples({kind: range(count) for kind, count in EXAMPLES.items()})

    from training.vitals.fit import fit
    from training.vitals.intervals import fit_intervals

    save(fit(np.random.default_rng(0), lots, EPOCHS))
    del lots
    measure = partial(interval_rows, recordings=arguments.recordings)
    rows = [row for row in in_parallel(measure, range(INTERVAL_SCENES)) if len(row)]
    save(fit_intervals(np.random.default_rng(0), np.vstack(rows)))

    fresh = {kind: range(count, count + count // 3) for kind, count in EXAMPLES.items()}
    lots = examples(fresh | {kind: range(count) for kind, count in LATER_EXAMPLES.items()})
    first, fits = stored(), []
    for seed in LATER_SEEDS:
        save(fit(np.random.default_rng(seed), lots, LATER_EPOCHS, first, LATER_LEARNING_RATE))
        fits.append(stored())
    later = {name: np.mean([one[name] for one in fits], axis=0) for name in first}
    save({name: (1 - LATER_SHARE) * first[name] + LATER_SHARE * later[name] for name in first})


if __name__ == "__main__":
    main()
