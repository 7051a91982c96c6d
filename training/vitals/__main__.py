"""Trains the vitals' model from nothing.

RECORDINGS holds the folders `physiology`, `night_stages` and `ti_profiles`. It needs the `train`
extra.
"""

from pathlib import Path

import numpy as np

from training import command
from training.vitals import shards
from vitald.vitals.measure.measurer import FEATURE_NAMES
from vitald.weights import save_weights

EPOCHS = 15


def main() -> None:
    parser = command.parser(__doc__)
    parser.add_argument("recordings", type=Path, metavar="RECORDINGS")
    parser.add_argument(
        "--worth", action="store_true", help="then print what each feature is worth"
    )
    flags = parser.parse_args()
    flags.output.parent.mkdir(parents=True, exist_ok=True)
    validation, training = (
        shards.measured(shards.plan(part, flags.size), flags.recordings, flags.cache, flags.workers)
        for part in ("validation", "training")
    )
    # Only now, so that the processes that measure do not load JAX.
    from training.vitals import fit, intervals, worth

    rng = np.random.default_rng(flags.seed)
    weights = fit.fit(rng, training.by_length, EPOCHS)
    fit.calibrate(weights, validation.by_length)
    weights |= intervals.fit(rng, training.intervals, validation.intervals)
    save_weights(flags.output, FEATURE_NAMES, weights)
    if flags.worth:
        worth.report(weights, validation)


if __name__ == "__main__":
    main()
