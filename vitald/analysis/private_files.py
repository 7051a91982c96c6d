"""Files of vital signs, which only their owner may read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Literal

from vitald.errors import UserError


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
