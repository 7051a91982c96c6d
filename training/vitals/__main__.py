"""Rebuilds the weights of the vitals' judge: `python -m training.vitals RECORDINGS`.

RECORDINGS holds the folders `physiology` and `ti_profiles`; see `sources`. It needs the `train`
extra, 4 GB of memory and about an hour on two cores.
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
# The first short examples only calibrate the probabilities.
UNSEEN = 640
INTERVAL_SCENES = 900
EPOCHS = 13


def in_parallel(function, count, recordings):
    # Fresh processes, so that they load the weights as they now are, and nothing of JAX.
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(partial(function, recordings=recordings), range(count), chunksize=8))


def save(weights):
    np.savez_compressed(WEIGHTS_PATH, **{k: v.astype(np.float16) for k, v in weights.items()})


def main():
    from training.vitals.fit import fit
    from training.vitals.intervals import fit_intervals

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    recordings = parser.parse_args().recordings
    examples = []
    for kind, count in EXAMPLES.items():
        examples += in_parallel(partial(example, kind), count, recordings)
        print(f"measured {count} {kind} examples", flush=True)
    weights = fit(np.random.default_rng(0), examples[UNSEEN:], examples[:UNSEEN], EPOCHS)
    save(weights)
    rows = np.vstack([r for r in in_parallel(interval_rows, INTERVAL_SCENES, recordings) if len(r)])
    save(weights | fit_intervals(np.random.default_rng(0), rows))


if __name__ == "__main__":
    main()
