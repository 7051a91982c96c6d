"""Files of vital signs, which only their owner may read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Literal

from vitald.errors import UserError, import_extra


def check_output(path: Path, suffixes: tuple[str, ...], module: str, extra: str) -> None:
    """Fail before the work is done, not after it."""
    if path.suffix.lower() not in suffixes:
        raise UserError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise UserError(f"{path}: there is no folder {path.parent}")
    import_extra(module, extra, path.name)


@contextmanager
def private_file(path: Path, mode: Literal["wb", "xb"] = "wb") -> Iterator[BinaryIO]:
    """Open for writing. A file that is replaced becomes private too."""
    try:
        with open(path, mode, opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            if path.is_file() and os.fstat(file.fileno()).st_mode & 0o077:
                # A card or stick with FAT has no modes, and may refuse one.
                with suppress(PermissionError):
                    path.chmod(0o600)
            yield file
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from error
