"""SigMF recordings: our own with their geometry, gaps and labels, and others' as CW."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import AliasPath, BaseModel, Field, NonNegativeInt, TypeAdapter

from drivers.base import Block, Sighting
from drivers.files.arrays.stored import RawArray, spans
from drivers.files.base import RecordingError, Source, Stream
from drivers.radar import Radar

FORMAT_VERSION = 1
META_SUFFIX, DATA_SUFFIX = _SUFFIXES = ".sigmf-meta", ".sigmf-data"
_MAX_META_BYTES = 8 << 20


class _Capture(BaseModel, allow_inf_nan=False):
    start: NonNegativeInt = Field(0, alias="core:sample_start")
    global_index: NonNegativeInt | None = Field(None, alias="core:global_index")
    carrier_hz: float | None = Field(None, alias="core:frequency")
    time: Any = Field(None, alias="core:datetime")
    header_bytes: Literal[0] = Field(0, alias="core:header_bytes")
    phase_deg: float | None = Field(None, alias="vitald:phase_deg")
    settling: bool = Field(False, alias="vitald:settling")
    sighting: Sighting | None = Field(None, alias="vitald:sighting")


def _global(key: str, default: Any = None) -> Any:
    return Field(default, validation_alias=AliasPath("global", key))


class _Part(BaseModel, allow_inf_nan=False):
    data: Path
    datatype: str = _global("core:datatype", ...)
    rate_hz: float | None = _global("core:sample_rate")
    channels: int = _global("core:num_channels", 1)
    trailing_bytes: Literal[0] = _global("core:trailing_bytes", 0)
    version: int = _global("vitald:version", FORMAT_VERSION)
    radar: dict[str, Any] | None = _global("vitald:radar")
    run: str | None = _global("vitald:run")
    number: int = _global("vitald:part", 1)
    captures: list[_Capture] = []


def part_path(first: Path, part: int) -> Path:
    """Where the metadata of a later part lies, given that of the first."""
    return first if part == 1 else first.with_name(f"{first.stem}.part{part:04d}{META_SUFFIX}")


def _first_and_number(path: Path) -> tuple[Path, int]:
    found = re.fullmatch(r"(.+)\.part(\d{4,})", path.stem)
    stem, number = (found[1], int(found[2])) if found else (path.stem, 1)
    return path.with_name(stem + META_SUFFIX), number


def distinct_recordings(names: list[str]) -> list[str]:
    """Without the SigMF files that are read anyway along with another of those named."""
    ours = sorted(name for name in names if name.endswith(_SUFFIXES))
    owners = {_first_and_number(Path(name)): name for name in ours}  # The metadata, if both.
    starts = {name for (first, part), name in owners.items() if (first, part - 1) not in owners}
    return [name for name in names if name in starts or not name.endswith(_SUFFIXES)]


def read_sigmf(source: Source) -> Stream:
    part = _load(source.path.with_suffix(META_SUFFIX))
    first = part.captures[0] if part.captures else _Capture()
    if part.number > 1:
        source.notes.append(f"this is part {part.number} of a recording, and time starts with it")
    if part.radar is None:
        shape = (part.channels * (2 if part.datatype.startswith("c") else 1),)
        carrier_hz = first.carrier_hz or None
        radar = source.describe("iq", shape, rate_hz=part.rate_hz, carrier_hz=carrier_hz)
    else:
        stated = TypeAdapter(Radar).validate_python(part.radar | {"rate_hz": part.rate_hz})
        radar = source.describe(**vars(stated))
    # The count of samples, lost ones included. Our own first part begins when the run did.
    position = 0 if part.run and part.number == 1 else first.global_index or 0
    with suppress(TypeError, ValueError):  # The samples are good without a time.
        lost_s = ((first.global_index or 0) - position) / radar.rate_hz
        start_s = datetime.fromisoformat(first.time).timestamp() - lost_s
        source.unix_s = lambda t: start_s + t
    return radar, _blocks(source, part, radar, position)


def _load(path: Path) -> _Part:
    if path.stat().st_size > _MAX_META_BYTES:
        raise RecordingError(f"its metadata is over the limit of {_MAX_META_BYTES >> 20} MiB")
    if not isinstance(fields := json.loads(path.read_bytes()), dict):
        raise RecordingError("bad SigMF metadata: expected a JSON object")
    part = _Part.model_validate(fields | {"data": path.with_suffix(DATA_SUFFIX)})
    if part.version != FORMAT_VERSION:
        raise RecordingError(f"its format version is {part.version}: upgrade vitald to read it")
    return part


def _parts(part: _Part) -> Iterator[_Part]:
    first, number = _first_and_number(part.data)
    yield part
    while part.run is not None and (path := part_path(first, number := number + 1)).is_file():
        # A crash may have caught the last part before it had any metadata.
        if not path.stat().st_size or (following := _load(path)).run != part.run:
            return
        yield following


def _value_type(datatype: str, radar: Radar) -> np.dtype[Any]:
    """The type of one value of a frame. The I and Q of a CW radar are two real values."""
    found = re.fullmatch(r"([rc])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", datatype)
    is_complex = datatype.startswith("c") and radar.kind != "iq"
    if found is None or (is_complex and found[2][0] != "f"):
        raise RecordingError(f"samples of the SigMF type {datatype[:20]!r} are not read")
    kind, size = found[2][0], int(found[2][1:]) // 8
    order = ">" if found[3] == "b" else "<"
    return np.dtype(f"{order}c{2 * size}" if is_complex else f"{order}{kind}{size}")


def _blocks(source: Source, first: _Part, radar: Radar, position: int) -> Iterator[Block]:
    total_bytes = sum(part.data.stat().st_size for part in _parts(first))
    width = math.prod(radar.frame_shape)
    for part in _parts(first):
        dtype = _value_type(part.datatype, radar)
        # After a crash, the last frame may be incomplete and the last captures without samples.
        frames = part.data.stat().st_size // (width * dtype.itemsize)
        captures = [c for c in part.captures if c.start < frames] or [_Capture()]
        stops = [*(capture.start for capture in captures[1:]), frames]
        if stops != sorted(stops):
            raise RecordingError("bad SigMF metadata: the captures are out of order")
        with part.data.open("rb") as file:
            array = RawArray(file, 0, (frames, *radar.frame_shape), dtype)
            for capture, end in zip(captures, stops, strict=True):
                lost = 0 if capture.global_index is None else capture.global_index - position
                labels = capture.phase_deg, capture.settling, capture.sighting
                for start, stop in spans(capture.start, end, width):
                    samples = array[start:stop]
                    source.progress = min(1, source.progress + samples.nbytes / max(total_bytes, 1))
                    yield Block(samples, 0, lost, *labels)
                    position, lost = position + lost + len(samples), 0
