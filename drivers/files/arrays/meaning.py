"""What the arrays of a container mean. NumPy, MATLAB and HDF5 files share these rules."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from drivers.base import Samples
from drivers.files.arrays.stored import Stored, pieces_of, read_number, read_small, spans
from drivers.files.base import Piece, RecordingError, Source, Stream, listed
from drivers.files.signals import signal_named, suggest_signal
from drivers.radar import Kind

_KINDS: tuple[Kind, ...] = ("iq", "profiles", "adc", "sweeps")
_PAIRS = (("radar_i", "radar_q"), ("i", "q"))
_RATE_NAMES = ("fs_radar", "fs", "rate_hz", "sample_rate", "sampling_rate")
_NUMBERS: dict[Kind, tuple[str, ...]] = {
    "iq": (),
    "profiles": ("bin_m", "first_bin_m"),
    "adc": ("start_hz", "end_hz", "adc_rate_hz"),
    "sweeps": ("wall_thickness_m", "wall_permittivity"),
}
_ERLANGEN_CARRIER_HZ = 24e9
# More columns than any acquisition card has channels: the array is something else.
_MAX_COLUMNS = 64
# No echo rises in even steps for this long.
_ROWS_TO_SHOW_TIME = 500


class Container:
    """Arrays by name, in any case and in any group. None is touched until it is asked for."""

    def __init__(
        self,
        names: Collection[str],
        load: Callable[[str], Stored],
        attribute: Callable[[tuple[str, ...]], float | None] = lambda _: None,
    ) -> None:
        self._attribute = attribute
        self.names = [name for name in names if not name.startswith("ref_")]
        self.load = load

    def find(self, *wanted: str) -> str | None:
        for one in wanted:
            if one in self.names:
                return one
            ending = _path(one)
            found = [name for name in self.names if _path(name).endswith(ending)]
            if len(found) > 1:
                raise RecordingError(f"it holds {listed(found)}: choose with --dataset NAME")
            if found:
                return found[0]
        return None

    def number(self, *wanted: str) -> float | None:
        name = self.find(*wanted)
        return self._attribute(wanted) if name is None else read_number(name, self.load(name))


def _path(name: str) -> str:
    """The field of a struct may be named with a dot, as in MATLAB."""
    return "/" + name.strip("/").lower().replace(".", "/")


def read_container(
    source: Source, container: Container, usual_columns: tuple[str, ...] | None = None
) -> Stream:
    names = _signal_names(source, container)
    own_name = _path(names[0]).rpartition("/")[2]
    stated: dict[str, Any] = {
        "rate_hz": container.number(*_RATE_NAMES) or None,
        "carrier_hz": container.number("carrier_hz") or None,
    }
    if own_name == "radar_i" and not (stated["carrier_hz"] or source.hints.carrier_hz):
        stated["carrier_hz"] = _ERLANGEN_CARRIER_HZ
        source.notes.append("named like the Erlangen sets, so taken as 24 GHz; else give --carrier")
    if len(names) == 2:
        return _read_pair(source, [container.load(name) for name in names], stated)
    array = container.load(names[0])
    kind = next((kind for kind in _KINDS if kind == own_name), None) or _kind_of(array)
    if kind == "iq":
        suggest_signal(source, own_name, signal_named(own_name))
        stated["columns"] = usual_columns
    stated |= {name: container.number(name) for name in _NUMBERS[kind]}
    if kind == "sweeps":
        stated |= _antennas(container)
    return read_array(source, array, kind, **stated)


def read_array(source: Source, array: Stored, kind: Kind | None = None, **stated: Any) -> Stream:
    _check_signal(array)
    kind = kind or _kind_of(array)
    if kind == "iq":
        return _read_cw(source, array, stated)
    if kind != "adc" and array.dtype.kind != "c":
        raise RecordingError(f"{kind} must be complex, but it holds {array.dtype}")
    shape = array.shape[1:]
    if kind == "profiles" and len(shape) == 1:
        shape = (1, *shape)
    radar = source.radar(kind, shape, **stated)
    return radar, pieces_of(array, lambda rows: rows.reshape(-1, *shape))


def _signal_names(source: Source, container: Container) -> list[str]:
    if source.hints.dataset is not None:
        wanted = [name.strip() for name in source.hints.dataset.split(",")]
        found = [name for one in wanted if (name := container.find(one))]
        if len(found) != len(wanted) or len(found) > 2:
            raise RecordingError(
                f"--dataset takes one or two of its arrays, which are {listed(container.names)}"
            )
        return found
    found = [name for kind in _KINDS if (name := container.find(kind))]
    if len(found) == 1:
        return found
    for pair in () if found else _PAIRS:
        if len(both := [name for one in pair if (name := container.find(one))]) == 2:
            return both
    found = found or [name for name in container.names if math.prod(container.load(name).shape) > 1]
    if not found:
        held = f"only {listed(container.names)}" if container.names else "nor any plain array"
        raise RecordingError(f"no samples in it, {held}: save them as an array of numbers")
    if len(found) > 1:
        raise RecordingError(
            f"expected one array named {', '.join(_KINDS)}, but it holds {listed(found)}: "
            "choose with --dataset NAME, or --dataset I,Q"
        )
    source.notes.append(f"reading its only array, {listed(found)}")
    return found


def _check_signal(array: Stored) -> None:
    if array.dtype.kind not in "iufc":
        raise RecordingError(f"the samples are {array.dtype}, not numbers")
    if not array.shape or 0 in array.shape:
        raise RecordingError(f"no samples in it: the array has the shape {array.shape}")


def _kind_of(array: Stored) -> Kind:
    axes, is_complex = len(array.shape), array.dtype.kind == "c"
    if axes == 4:
        return "adc"
    if axes < 2 or (axes == 2 and (not is_complex or 1 in array.shape)):
        return "iq"
    if axes <= 3 and is_complex:
        return "profiles"
    raise RecordingError(
        f"{array.dtype} of shape {array.shape} is none of (samples, channels), complex "
        "(frames, channels, bins) and (frames, receivers, chirps, samples)"
    )


def _upright(array: Stored) -> Stored:
    """With time along the first axis, whether the channels were saved as rows or as columns."""
    if len(array.shape) > 2:
        raise RecordingError(f"expected the shape (samples, channels), not {array.shape}")
    lying = len(array.shape) == 2 and array.shape[0] <= _MAX_COLUMNS < array.shape[1]
    return array.transposed() if lying else array


def _read_cw(source: Source, array: Stored, stated: dict[str, Any]) -> Stream:
    array = _upright(array)
    width, is_complex = math.prod(array.shape[1:]), array.dtype.kind == "c"
    if width > _MAX_COLUMNS:
        raise RecordingError(f"{width:,} columns are too many for a CW recording")
    usual = stated.pop("columns", None)
    chosen = source.hints.columns or usual or tuple(str(n + 1) for n in range(width))
    if len(chosen) > (1 if is_complex else 2):
        raise RecordingError(f"it has {width} channels: say which are I and Q, as in --columns 1,2")
    if not all(name.strip().isdecimal() and 1 <= int(name) <= width for name in chosen):
        raise RecordingError(f"its columns have no names: --columns takes numbers up to {width}")
    indices = [int(name) - 1 for name in chosen]
    if width == 2 and not is_complex and not source.hints.columns and _begins_with_time(array):
        source.notes.append(
            "taking column 1 as I, though it rises like time; else give --columns 2"
        )

    def convert(rows: Samples) -> Samples:
        picked = rows.reshape(len(rows), width)[:, indices]
        return np.hstack([picked.real, picked.imag]) if is_complex else picked

    radar = source.radar("iq", (2 if is_complex else len(indices),), **stated)
    return radar, pieces_of(array, convert)


def _begins_with_time(array: Stored) -> bool:
    if array.shape[0] < _ROWS_TO_SHOW_TIME:
        return False
    first = array.rows(0, _ROWS_TO_SHOW_TIME)[:, 0]
    if not np.isfinite(first).all():
        return False
    steps = np.diff(first.astype(float))
    return bool(np.ptp(steps) < 0.01 * steps.min())


def _read_pair(source: Source, arrays: list[Stored], stated: dict[str, Any]) -> Stream:
    for array in arrays:
        _check_signal(array)
    i, q = (_upright(array) for array in arrays)
    total = i.shape[0]
    if any(
        math.prod(a.shape) != total or a.shape[0] != total or a.dtype.kind == "c" for a in (i, q)
    ):
        raise RecordingError(
            f"I and Q must be real vectors of one length, not of shapes {i.shape} and {q.shape}"
        )

    def pieces() -> Iterator[Piece]:
        for start, stop in spans(0, total, 2):
            yield Piece(np.column_stack([i.rows(start, stop), q.rows(start, stop)]), stop / total)

    return source.radar("iq", (2,), **stated), pieces()


def _antennas(container: Container) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, axes in (("freqs_hz", 1), ("tx_m", 2), ("rx_m", 2)):
        if (name := container.find(key)) is None:
            raise RecordingError(f"sweeps need an array {key}, which is missing")
        values = read_small(name, container.load(name)).astype(float)
        if axes == 1 and values.size in values.shape:  # MATLAB has no arrays of one axis.
            values = values.ravel()
        if values.ndim != axes:
            raise RecordingError(f"{key} has the shape {values.shape}; expected {axes} axes")
        found[key] = tuple(values.tolist() if axes == 1 else map(tuple, values.tolist()))
    return found
