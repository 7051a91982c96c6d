"""Trained weights on disk. A file names the features that it was trained on, in their order."""

from collections.abc import Iterable, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def save_weights(path: Path, features: Iterable[str], weights: Mapping[str, ArrayLike]) -> None:
    arrays: dict[str, Any] = {name: np.asarray(one, np.float32) for name, one in weights.items()}
    with path.open("wb") as file:
        np.savez_compressed(file, features=list(features), **arrays)


def load_weights(path: Path, features: Iterable[str]) -> dict[str, NDArray[np.float32]]:
    """Refuses weights that were trained on other `features` than these."""
    with np.load(path) as stored:
        weights = dict(stored)
    for trained, measured in zip_longest(weights.pop("features", ()), features):
        if trained != measured:
            raise ValueError(
                f"{path} was trained with the feature {trained} where {measured} is now measured: "
                "train it again"
            )
    return weights
