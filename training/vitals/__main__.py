"""Rebuilds the weights of the vitals' judge: `python -m training.vitals RECORDINGS`.

RECORDINGS holds the folders `physiology` and `ti_profiles`; see `sources`. It needs the `train`
extra, 4 GB of memory and one to two hours on two cores.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from training.vitals.examples import example, interval_rows
from vitald.vitals.judge.judge import WEIGHTS_PATH

EXAMPLES = {
    "short": 11200,
    "long": 840,
    "real": 1960,
    "hard": 4000,
    "lookalike": 4000,
    "lasting lookalike": 1000,
    "eventful": 2600,
    "odd": 2000,
}
# A second, short round on other seeds, rich in what the first gets wrong. A new failure can be
# tried out here in a quarter of the time.
MORE_EXAMPLES = {
    "short": 2200,
    "long": 130,
    "real": 600,
    "hard": 1900,
    "lookalike": 1000,
    "lasting lookalike": 220,
    "eventful": 500,
    "odd": 900,
    "textbook": 1400,
    "one channel": 1100,
}
# The first short examples of a round only calibrate the probabilities.
UNSEEN = 640
INTERVAL_SCENES = 900
EPOCHS, MORE_EPOCHS = 13, 7


def in_parallel(function, seeds, recordings):
    # Fresh processes, so that they load the weights as they now are, and nothing of JAX.
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(partial(function, recordings=recordings), seeds, chunksize=8))


def measured(counts, first_seeds, recordings):
    examples = []
    for kind, count in counts.items():
        seeds = range(first_seeds.get(kind, 0), first_seeds.get(kind, 0) + count)
        examples += in_parallel(partial(example, kind), seeds, recordings)
        print(f"measured {count} {kind} examples", flush=True)
    return examples[UNSEEN:], examples[:UNSEEN]


def stored():
    with np.load(WEIGHTS_PATH) as weights:
        return {name: weights[name].astype(np.float32) for name in weights.files}


def save(layers):
    """In place of those of the same names. Measuring the intervals needs a whole judge."""
    weights = {name: layer.astype(np.float16) for name, layer in (stored() | layers).items()}
    np.savez_compressed(WEIGHTS_PATH, **weights)


def main():
    from training.vitals.fit import fit
    from training.vitals.intervals import fit_intervals

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    recordings = parser.parse_args().recordings
    save(fit(np.random.default_rng(0), *measured(EXAMPLES, {}, recordings), EPOCHS))
    rows = in_parallel(interval_rows, range(INTERVAL_SCENES), recordings)
    save(fit_intervals(np.random.default_rng(0), np.vstack([row for row in rows if len(row)])))
    more = measured(MORE_EXAMPLES, EXAMPLES, recordings)
    save(fit(np.random.default_rng(1), *more, MORE_EPOCHS, stored()))


if __name__ == "__main__":
    main()
