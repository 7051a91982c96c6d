"""The recordings of a set that belong to one part of `split.yaml`."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal, TypeAlias

import yaml

Part: TypeAlias = Literal["training", "validation", "test"]
SPLIT_PATH = Path(__file__).with_name("split.yaml")


def recordings_in(folder: Path, part: Part) -> list[Path]:
    parts = yaml.safe_load(SPLIT_PATH.read_bytes())[folder.name]

    def part_of(path: Path) -> str:
        named = (name for name in parts if any(fnmatchcase(path.stem, one) for one in parts[name]))
        return next(named, "training")

    return [path for path in sorted(folder.glob("*.npz")) if part_of(path) == part]
