"""Trains the vitals' model from nothing.

RECORDINGS holds the folders `physiology`, `night_stages` and `ti_profiles`. It needs the `train`
extra.
"""

import argparse
import math
from functools import partial
from pathlib import Path

import numpy as np

from training import cache
from training.vitals import fit, intervals, worth
from training.vitals.examples import example
from training.vitals.table import KINDS, LENGTHS_S
from vitald.analysis.split import Part
from vitald.vitals.measure.measurer import FEATURE_NAMES
from vitald.weights import save_weights

EPOCHS, SHARD = 15, 100
# Of the table's counts. Validation calibrates the model, and its real people are others.
_SHARES = {"validation": 0.05, "training": 1}
_SOURCES = "vitald/vitals/measure", "vitald/radars/cw", "vitald/radars/ranging", "training/vitals"


def main() -> None:
    parser = cache.parser(__doc__)
    parser.add_argument("recordings", type=Path, metavar="RECORDINGS")
    parser.add_argument("--worth", action="store_true", help="then print each feature's worth")
    flags = parser.parse_args()
    flags.output.parent.mkdir(parents=True, exist_ok=True)
    validation, validation_intervals = measured("validation", flags)
    training, training_intervals = measured("training", flags)
    rng = np.random.default_rng(flags.seed)
    weights = fit.fit(rng, training, EPOCHS)
    fit.calibrate(weights, validation)
    weights |= intervals.fit(rng, training_intervals, validation_intervals)
    save_weights(flags.output, FEATURE_NAMES, weights)
    if flags.worth:
        worth.report(weights, validation, validation_intervals)


def measured(part: Part, flags: argparse.Namespace) -> tuple[list[cache.Arrays], np.ndarray]:
    """The examples of each length, and the beat intervals of all."""
    by_length = []
    for column, length_s in enumerate(LENGTHS_S):
        kinds = {}
        for name, kind in KINDS.items():
            measure = partial(example, name, length_s, part, flags.recordings)
            count = math.ceil(kind.counts[column] * flags.size * _SHARES[part])
            kinds[f"{name}-{length_s}s-{part}"] = measure, count
        by_length.append(cache.measured(flags, _SOURCES, SHARD, kinds))
    return by_length, np.vstack([arrays.pop("intervals") for arrays in by_length])


if __name__ == "__main__":
    main()
