"""The recordings of a set that belong to one part of `split.yaml`."""

from pathlib import Path

from vitald.analysis.split import Part, in_part

_PATH = Path(__file__).with_name("split.yaml")


def recordings_in(folder: Path, part: Part) -> list[Path]:
    return in_part(sorted(folder.glob("*.npz")), folder.name, _PATH, part)
