"""What each feature is worth: how far the validation loss rises when it is held at its mean."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from training.cache import Arrays
from training.optimise import Weights
from training.vitals import fit, intervals
from vitald.vitals.measure.measurer import FEATURES

_BATCHES = 12


def report(weights: Weights, validation: list[Arrays], interval_rows: np.ndarray) -> None:
    batches = [*fit.batches(np.random.default_rng(0), validation)][:_BATCHES]
    for group, names in FEATURES.items():
        losses = jax.jit(intervals.losses if group == "interval" else fit.losses)
        some = [interval_rows] if group == "interval" else batches
        whole, spread = _loss(weights, losses, some), weights[f"{group}.spread"]
        for column, name in enumerate(names):
            # With no end to its spread, every value counts as the mean.
            blind = np.where(np.arange(len(names)) == column, np.inf, spread).astype("f4")
            rise = _loss(weights | {f"{group}.spread": blind}, losses, some) / whole - 1
            print(f"{group}.{name}: {rise:+.2%}", flush=True)


def _loss(weights: Weights, losses: Callable[..., Any], batches: list[Any]) -> float:
    return sum(float(sum(losses(weights, batch).values())) for batch in batches)
