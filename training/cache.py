"""Measured examples on disk, a shard to a file, so that a run can stop and go on."""

import argparse
import hashlib
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TypeAlias

import numpy as np

Arrays: TypeAlias = dict[str, np.ndarray]
Measure: TypeAlias = Callable[[int], Arrays]

_ROOT = Path(__file__).parents[1]
_ALWAYS = "vitald/dsp", "drivers/simulator"
# These use the examples, and have no part in making them.
_FITTING = "__main__", "fit", "intervals", "worth", "tracker", "chain"


def parser(description: str | None) -> argparse.ArgumentParser:
    """The flags of a trainer whose examples are kept here."""
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("--output", type=Path, required=True, help="where to write the weights")
    flags.add_argument(
        "--cache",
        type=Path,
        default=Path("build/examples"),
        help="keeps the measured examples, so that a run can be resumed (default: %(default)s)",
    )
    flags.add_argument("--size", type=float, default=1.0, help="the share of all examples to use")
    flags.add_argument("--seed", type=int, default=0, help="of the fit; examples have their own")
    flags.add_argument("--workers", type=int, help="processes that measure (default: one a core)")
    return flags


def measured(
    flags: argparse.Namespace,
    packages: Iterable[str],
    shard: int,
    kinds: Mapping[str, tuple[Measure, int]],
) -> Arrays:
    """Of each kind, what its function gives for so many seeds, joined along the first axis.

    The folder is named by the code of the `packages`, so that an edit starts afresh.
    """
    code = [path for one in (*packages, *_ALWAYS) for path in sorted(_ROOT.glob(f"{one}/*.py"))]
    code = [_ROOT / "training/split.yaml", *(one for one in code if one.stem not in _FITTING)]
    folder = flags.cache / hashlib.sha256(b"".join(map(Path.read_bytes, code))).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    shards = {
        folder / f"{name}-{seeds.start}-{seeds.stop}.npz": (measure, seeds)
        for name, (measure, count) in kinds.items()
        for seeds in (range(at, min(at + shard, count)) for at in range(0, count, shard))
    }
    missing = [path for path in shards if not path.exists()]
    # Fresh processes, since JAX does not survive a fork.
    with ProcessPoolExecutor(flags.workers, get_context("spawn")) as pool:
        for done, path in enumerate(pool.map(_store, missing, map(shards.get, missing)), 1):
            print(f"measured {path.stem}, {done} of {len(missing)}", flush=True)
    # A key at a time, as joining whole shards would take twice the memory.
    keys = np.load(next(iter(shards))).files
    return {key: np.concatenate([np.load(path)[key] for path in shards]) for key in keys}


def _store(path: Path, work: tuple[Measure, range]) -> Path:
    found, partly = list(map(*work)), path.with_suffix(".part")
    with partly.open("wb") as file:
        np.savez(file, **{key: np.concatenate([one[key] for one in found]) for key in found[0]})
    return partly.rename(path)
