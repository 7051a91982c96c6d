"""Measured examples on disk, a shard to a file, so that a run can stop and go on."""

import hashlib
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

_ROOT = Path(__file__).parents[1]
_ALWAYS = "vitald/dsp", "drivers/simulator"
# These use the examples, and have no part in making them.
_FITTING = "__main__", "fit", "intervals", "worth", "tracker", "chain"


def folder_for(cache: Path, *packages: str) -> Path:
    """One that is named by the code of these packages, so that an edit starts afresh."""
    paths = [path for one in (*packages, *_ALWAYS) for path in sorted(_ROOT.glob(f"{one}/*.py"))]
    paths = [_ROOT / "training/split.yaml", *(one for one in paths if one.stem not in _FITTING)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths))
    folder = cache / digest.hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def fill(
    shards: Mapping[Path, Callable[[], Mapping[str, np.ndarray]]], workers: int | None
) -> None:
    """Makes each file that is missing, with its function."""
    missing = [path for path in shards if not path.exists()]
    # Fresh processes, since JAX does not survive a fork.
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        for done, path in enumerate(pool.map(_store, missing, map(shards.get, missing)), 1):
            print(f"measured {path.stem}, {done} of {len(missing)}", flush=True)


def _store(path: Path, measure: Callable[[], Mapping[str, np.ndarray]]) -> Path:
    partly = path.with_suffix(".part")
    with partly.open("wb") as file:
        np.savez(file, **measure())
    return partly.rename(path)
