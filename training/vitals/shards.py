"""The table of scenes, as shards of measured examples."""

import math
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from training import cache
from training.vitals.examples import Arrays, example
from training.vitals.table import KINDS, LENGTHS_S
from vitald.analysis.split import Part

SHARD = 100
# Of the table's counts. These calibrate the model, and their real people are others.
_VALIDATION_SHARE = 0.05
_SOURCES = "vitald/vitals/measure", "vitald/radars/cw", "vitald/radars/ranging", "training/vitals"


class Shard(NamedTuple):
    kind: str
    length_s: int
    part: Part
    seeds: range

    def path(self, folder: Path) -> Path:
        name = f"{self.kind}-{self.length_s}s-{self.part}-{self.seeds.start}-{self.seeds.stop}"
        return folder / f"{name}.npz"

    def measure(self, recordings: Path) -> Arrays:
        found = [example(*self[:3], seed, recordings) for seed in self.seeds]
        intervals = np.vstack([one.pop("intervals") for one in found])
        stacked = {key: np.stack([one[key] for one in found]) for key in found[0]}
        return stacked | {"intervals": intervals}


class Examples(NamedTuple):
    by_length: list[Arrays]
    """Each has a row for each example."""
    intervals: np.ndarray


def plan(part: Part, size: float) -> list[Shard]:
    """`size` is the share of the table's counts."""
    shards, share = [], 1 if part == "training" else _VALIDATION_SHARE
    for name, kind in KINDS.items():
        for length_s, count in zip(LENGTHS_S, kind.counts, strict=True):
            seeds = range(math.ceil(count * size * share))
            shards += [Shard(name, length_s, part, seeds[at : at + SHARD]) for at in seeds[::SHARD]]
    return shards


def measured(
    shards: list[Shard], recordings: Path, cache_folder: Path, workers: int | None
) -> Examples:
    folder = cache.folder_for(cache_folder, *_SOURCES)
    cache.fill({one.path(folder): partial(one.measure, recordings) for one in shards}, workers)
    by_length, intervals = [], []
    for length_s in sorted({shard.length_s for shard in shards}):
        alike = [shard for shard in shards if shard.length_s == length_s]
        count, at, arrays = sum(len(shard.seeds) for shard in alike), 0, {}
        for shard in alike:
            stored = dict(np.load(shard.path(folder)))
            intervals.append(stored.pop("intervals"))
            for key, rows in stored.items():
                # Filled in place, as joining the shards would take twice the memory.
                if key not in arrays:
                    arrays[key] = np.empty((count, *rows.shape[1:]), rows.dtype)
                arrays[key][at : at + len(rows)] = rows
            at += len(shard.seeds)
        by_length.append(arrays)
    return Examples(by_length, np.vstack(intervals))
