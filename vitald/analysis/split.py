"""Which recordings of a set are for training, for validation and for the test."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal, TypeAlias, get_args

import yaml

from vitald.errors import UserError

Part: TypeAlias = Literal["training", "validation", "test"]


def in_part(paths: list[Path], set_name: str, split: Path, part: Part) -> list[Path]:
    """`split` maps each set to the patterns of its `validation` and `test` recordings' stems."""
    try:
        # This loader keeps a name such as 03 as text.
        sets = yaml.load(split.read_bytes(), yaml.BaseLoader)
    except (OSError, yaml.YAMLError) as error:
        raise UserError(f"cannot read the split: {' '.join(str(error).split())}") from error
    parts = sets.get(set_name) if isinstance(sets, dict) else None
    if not isinstance(parts, dict) or not all(
        name in get_args(Part)[1:] and isinstance(parts[name], list) for name in parts
    ):
        raise UserError(f"{split} needs an entry {set_name}: {{validation: [...], test: [...]}}")

    def part_of(stem: str) -> str:
        found = [name for name in parts if any(fnmatchcase(stem, str(one)) for one in parts[name])]
        if len(found) > 1:
            raise UserError(f"{split} puts {stem} of {set_name} in both validation and test")
        return str(found[0]) if found else "training"

    return [path for path in paths if part_of(path.stem) == part]
