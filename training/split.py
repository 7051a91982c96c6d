"""The recordings of a set that belong to one part of `split.yaml`."""

from pathlib import Path

from vitald.analysis.split import Part, in_part

__all__ = ["SPLIT_PATH", "Part", "recordings_in"]

SPLIT_PATH = Path(__file__).with_name("split.yaml")


def recordings_in(folder: Path, part: Part) -> list[Path]:
    return in_part(sorted(folder.glob("*.npz")), folder.name, SPLIT_PATH, part)
