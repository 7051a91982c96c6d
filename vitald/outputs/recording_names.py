"""The names of a sensor's recordings, which alone tell the recorder what it may delete."""

import hashlib
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from drivers.files.sigmf import DATA_SUFFIX, META_SUFFIX

# A file's name has 255 bytes, or 143 on eCryptfs, and the time, part and suffix take 50.
_LONGEST_BYTES = 80


def unused_name(folder: Path, sensor: str, began: datetime) -> Path:
    """For a new recording's metadata. Any part that is left of another takes up its name."""
    stem = f"{_prefix(sensor)}-{began:%Y%m%dT%H%M%SZ}"
    stems = (f"{stem}-{attempt}" if attempt > 1 else stem for attempt in count(1))
    return next(folder / (one + META_SUFFIX) for one in stems if not any(folder.glob(f"{one}.*")))


def parts_in(folder: Path, sensor: str) -> Iterator[tuple[float, str, int]]:
    """When each part of its recordings ended, its stem, and its bytes."""
    own = re.compile(rf"{re.escape(_prefix(sensor))}-\d{{8}}T\d{{6}}Z(-\d+)?(\.part\d+)?")
    for path in folder.glob(f"*{DATA_SUFFIX}"):
        if own.fullmatch(path.stem):
            with suppress(FileNotFoundError):  # The user may be tidying up too.
                data, meta = path.stat(), path.with_suffix(META_SUFFIX).stat()
                yield data.st_mtime, path.stem, data.st_size + meta.st_size


def _prefix(sensor: str) -> str:
    """The name itself where it is fit for a file. If not, a digest keeps alike names apart."""
    encoding = sys.getfilesystemencoding()
    visible = "".join(char if char.isprintable() else "_" for char in sensor)
    safe = re.sub(rb"[^\w.~\x80-\xff-]", b"_", visible.encode(encoding, "replace"))
    fit = safe[:_LONGEST_BYTES].decode(encoding, "ignore")
    return fit if fit == sensor else f"{fit}~{hashlib.sha256(sensor.encode()).hexdigest()[:8]}"
