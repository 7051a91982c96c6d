"""SigMF recordings: our own with their geometry, gaps and labels, and others' as CW."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, TypeAdapter, ValidationError

from drivers.base import Block, Sighting
from drivers.files.arrays.stored import RawArray, spans
from drivers.files.base import RecordingError, Source, Stream
from drivers.radar import Radar

FORMAT_VERSION = 1
META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
_MAX_META_BYTES = 8 << 20


class _Fields(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Global(_Fields):
    datatype: str = Field(alias="core:datatype")
    rate_hz: float | None = Field(None, alias="core:sample_rate")
    channels: int = Field(1, alias="core:num_channels")
    trailing_bytes: NonNegativeInt = Field(0, alias="core:trailing_bytes")
    radar: dict[str, Any] | None = Field(None, alias="vitald:radar")
    run: str | None = Field(None, alias="vitald:run")
    part: int = Field(1, alias="vitald:part")


class _Capture(_Fields):
    start: NonNegativeInt = Field(0, alias="core:sample_start")
    global_index: NonNegativeInt | None = Field(None, alias="core:global_index")
    carrier_hz: float | None = Field(None, alias="core:frequency")
    time: Any = Field(None, alias="core:datetime")
    header_bytes: NonNegativeInt = Field(0, alias="core:header_bytes")
    phase_deg: float | None = Field(None, alias="vitald:phase_deg")
    settling: bool = Field(False, alias="vitald:settling")
    sighting: Sighting | None = Field(None, alias="vitald:sighting")


class _Meta(_Fields):
    about: _Global = Field(alias="global")
    captures: list[_Capture] = []


@dataclass(frozen=True)
class _Part:
    path: Path
    meta: _Meta

    @property
    def size(self) -> int:
        return self.path.with_suffix(DATA_SUFFIX).stat().st_size


def part_path(first: Path, part: int) -> Path:
    """Where the metadata of a later part lies, given that of the first."""
    return first if part == 1 else first.with_name(f"{first.stem}.part{part:04d}{META_SUFFIX}")


def _first_and_number(path: Path) -> tuple[Path, int]:
    found = re.fullmatch(r"(.+)\.part(\d{4,})", path.stem)
    stem, number = (found[1], int(found[2])) if found else (path.stem, 1)
    return path.with_name(stem + META_SUFFIX), number


def distinct_recordings(names: list[str]) -> list[str]:
    """Without the SigMF files that are read anyway along with another of those named."""
    places = {
        name: _first_and_number(Path(name))
        for name in names
        if Path(name).suffix in (META_SUFFIX, DATA_SUFFIX)
    }
    owners = {place: name for name, place in places.items() if name.endswith(DATA_SUFFIX)}
    owners |= {place: name for name, place in places.items() if name.endswith(META_SUFFIX)}
    starts = {name for (first, part), name in owners.items() if (first, part - 1) not in owners}
    return [name for name in names if name not in places or name in starts]


def read_sigmf(source: Source) -> Stream:
    part = _load(source.path.with_suffix(META_SUFFIX))
    about = part.meta.about
    if about.part > 1:
        source.notes.append(f"this is part {about.part} of a recording; time counts from its start")
    if about.radar is None:
        carrier_hz = part.meta.captures[0].carrier_hz if part.meta.captures else None
        shape = (about.channels * (2 if about.datatype.startswith("c") else 1),)
        radar = source.radar("iq", shape, rate_hz=about.rate_hz, carrier_hz=carrier_hz or None)
    else:
        stated = _validated(TypeAdapter(Radar), about.radar | {"rate_hz": about.rate_hz})
        radar = source.radar(**vars(stated))
    with suppress(IndexError, TypeError, ValueError):  # The samples are good without a time.
        first = part.meta.captures[0]
        lost = (first.global_index or 0) if about.run and about.part == 1 else 0
        start_s = datetime.fromisoformat(first.time).timestamp() - lost / radar.rate_hz
        source.unix_s = lambda t: start_s + t
    return radar, _blocks(source, part, radar)


def _validated(model: TypeAdapter[Any], fields: object) -> Any:
    try:
        return model.validate_python(fields)
    except ValidationError as error:
        problem = error.errors()[0]
        place = " ".join(map(str, problem["loc"]))
        raise RecordingError(f"bad SigMF metadata: {place}: {problem['msg']}") from error


def _load(path: Path) -> _Part:
    for needed in (path, path.with_suffix(DATA_SUFFIX)):
        if not needed.is_file():
            raise RecordingError(f"a SigMF recording is two files, and {needed.name} is missing")
    if path.stat().st_size > _MAX_META_BYTES:
        raise RecordingError(f"its metadata is over the limit of {_MAX_META_BYTES >> 20} MiB")
    fields = json.loads(path.read_bytes())
    if not isinstance(fields, dict):
        raise RecordingError("bad SigMF metadata: expected a JSON object")
    meta: _Meta = _validated(TypeAdapter(_Meta), fields)
    if (version := fields["global"].get("vitald:version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise RecordingError(
            f"its format version is {version!r}, and this vitald reads {FORMAT_VERSION}: upgrade it"
        )
    if meta.about.trailing_bytes or any(capture.header_bytes for capture in meta.captures):
        raise RecordingError("SigMF data with headers or trailers among the samples is not read")
    return _Part(path, meta)


def _parts(part: _Part) -> Iterator[_Part]:
    first, number = _first_and_number(part.path)
    run = part.meta.about.run
    yield part
    while run is not None and (path := part_path(first, number := number + 1)).is_file():
        # A crash may have caught the last part before it had any metadata.
        if not path.stat().st_size or (following := _load(path)).meta.about.run != run:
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


def _blocks(source: Source, first: _Part, radar: Radar) -> Iterator[Block]:
    total_bytes, done_bytes = sum(part.size for part in _parts(first)), 0
    width = math.prod(radar.frame_shape)
    # The count of samples, lost ones included. Our own first part begins when the run did.
    position = 0 if first.meta.about.run and first.meta.about.part == 1 else None
    for part in _parts(first):
        dtype = _value_type(part.meta.about.datatype, radar)
        # After a crash, the last frame may be incomplete and the last captures without samples.
        frames = part.size // (width * dtype.itemsize)
        captures = [c for c in part.meta.captures if c.start < frames] or [_Capture()]
        stops = [*(capture.start for capture in captures[1:]), frames]
        if stops != sorted(stops):
            raise RecordingError("bad SigMF metadata: the captures are out of order")
        with part.path.with_suffix(DATA_SUFFIX).open("rb") as file:
            array = RawArray(file, 0, (frames, *radar.frame_shape), dtype)
            for capture, end in zip(captures, stops, strict=True):
                if position is None:
                    position = capture.global_index or 0
                lost = 0 if capture.global_index is None else capture.global_index - position
                for start, stop in spans(capture.start, end, width):
                    samples = array[start:stop]
                    position += lost + len(samples)
                    done_bytes += samples.nbytes
                    source.progress = min(1.0, done_bytes / max(total_bytes, 1))
                    labels = capture.phase_deg, capture.settling, capture.sighting
                    yield Block(samples, 0, lost, *labels)
                    lost = 0
