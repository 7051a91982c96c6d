"""What the arrays of a file mean. NumPy, MATLAB and HDF5 files share these rules."""

import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from drivers.base import Block
from drivers.files.arrays.stored import Stored, blocks_of, read_small, spans
from drivers.files.base import Floats, RecordingError, Source, Stream, listed
from drivers.files.signals import suggest_signal
from drivers.files.stamps import read_stamped
from drivers.radar import Kind

Arrays: TypeAlias = dict[str, Stored]

RATE_NAMES = ("fs_radar", "fs", "rate_hz", "sample_rate", "sampling_rate")
_PAIRS = (("radar_i", "radar_q"), ("i", "q"))
NUMBERS: dict[Kind, tuple[str, ...]] = {
    "iq": (),
    "profiles": ("bin_m", "first_bin_m"),
    "adc": ("start_hz", "end_hz", "adc_rate_hz"),
    "sweeps": ("wall_thickness_m", "wall_permittivity"),
}
TABLES = {"profiles": ("rx_m",), "adc": ("rx_m",), "sweeps": ("freqs_hz", "tx_m", "rx_m")}
_ERLANGEN_CARRIER_HZ = 24e9
# More columns than any acquisition card has channels: the array is something else.
_MAX_COLUMNS = 64
# No echo rises in even steps for this long.
_ROWS_TO_SHOW_TIME = 500
_VALUES_TO_SHOW_AXES = 1 << 18


def read_arrays(source: Source, arrays: Arrays, **known: Any) -> Stream:
    """A file that is one array gives it the empty name. `known` is what its header states."""
    arrays = {name: array for name, array in arrays.items() if not name.startswith("ref_")}
    names = [""] if "" in arrays else _signal_names(source, arrays)
    for array in (samples := [arrays[name] for name in names]):
        if array.dtype.kind not in "iufc":
            held = "pickled objects, which are never loaded" if array.dtype == "O" else array.dtype
            raise RecordingError(f"the samples are not numbers, but {held}")
        if 0 in array.shape:
            raise RecordingError(f"no samples in it: the array has the shape {array.shape}")
    own_name = _path(names[0]).rpartition("/")[2]
    kind = next((kind for kind in NUMBERS if kind == own_name), None) or _kind_of(array)
    stated: dict[str, Any] = {key: _number(arrays, key) for key in NUMBERS[kind]}
    stated["rate_hz"] = _number(arrays, *RATE_NAMES) or None
    stated["carrier_hz"] = _number(arrays, "carrier_hz") or None
    if own_name == "radar_i" and not (stated["carrier_hz"] or source.hints.carrier_hz):
        stated["carrier_hz"] = _ERLANGEN_CARRIER_HZ
        source.notes.append("named like the Erlangen sets, so taken as 24 GHz; else give --carrier")
    for key in TABLES.get(kind, ()):
        for name in _find(arrays, key)[:1]:  # MATLAB gives even frequencies as a matrix.
            rows = np.atleast_2d(read_small(name, arrays[name])).astype(float)
            stated[key] = tuple(rows.ravel() if key == "freqs_hz" else map(tuple, rows))
    if kind != "iq" and len(names) == 1:
        return _read_frames(source, array, kind, stated)
    suggest_signal(source, own_name if len(names) == 1 else "")
    times = [arrays[name] for name in _find(arrays, source.hints.time_column or "none")]
    return _read_cw(source, samples + times, bool(times), stated | known)


def _path(name: str) -> str:
    """The field of a struct may be named with a dot, as in MATLAB."""
    return "/" + name.strip("/ ").lower().replace(".", "/")


def _find(arrays: Arrays, wanted: str) -> list[str]:
    """That very name, or else all that have it in another case or within a group."""
    return [wanted] if wanted in arrays else [n for n in arrays if _path(n).endswith(_path(wanted))]


def _number(arrays: Arrays, *wanted: str) -> float | None:
    """Under the first of these names that the file has, unless its groups disagree."""
    found = set()
    for name in next(filter(None, (_find(arrays, one) for one in wanted)), ()):
        if math.prod(shape := arrays[name].shape) != 1:
            raise RecordingError(f"{name} has the shape {shape}; expected one number")
        found.add(float(read_small(name, arrays[name]).item()))
    return found.pop() if len(found) == 1 else None


def _signal_names(source: Source, arrays: Arrays) -> list[str]:
    if source.hints.dataset is not None:
        found = [_find(arrays, one) for one in source.hints.dataset.split(",")]
        if len(found) > 2 or any(len(names) != 1 for names in found):
            raise RecordingError(f"--dataset takes one or two arrays among {listed([*arrays])}")
        return [name for (name,) in found]
    names = [name for kind in NUMBERS for name in _find(arrays, kind)]
    for i, q in () if names else _PAIRS:
        if len(_find(arrays, i)) == len(_find(arrays, q)) == 1:
            return _find(arrays, i) + _find(arrays, q)
    if not names:
        others = (name for name in arrays if name != source.hints.time_column)
        names = [name for name in others if math.prod(arrays[name].shape) > 1]
        source.notes.append(f"reading its only array, {listed(names)}")
    if not names:
        raise RecordingError(f"no samples among {listed([*arrays])}: save an array of numbers")
    if len(names) > 1:
        raise RecordingError(f"it holds {listed(names)}: choose with --dataset NAME, or I,Q")
    return names


def _kind_of(array: Stored) -> Kind:
    axes, is_complex = len(array.shape), array.dtype.kind == "c"
    if axes < 2 or (axes == 2 and (not is_complex or 1 in array.shape)):
        return "iq"
    return "profiles" if axes < 4 else "adc"


def _read_frames(source: Source, array: Stored, kind: Kind, stated: dict[str, Any]) -> Stream:
    if (source.hints.time_column or "none").casefold() != "none":
        raise RecordingError(f"--time-column is for CW samples: give {kind} a --rate instead")
    if kind != "adc" and array.dtype.kind != "c":
        raise RecordingError(f"{kind} must be complex, not {array.dtype} of shape {array.shape}")
    if kind == "profiles" and source.hints.transpose is None and _lies_on_its_side(array):
        raise RecordingError(
            f"the first axis of its shape {array.shape} looks like range bins, not frames: give "
            "--transpose if the frames lie along the last, or else --no-transpose"
        )
    array = array.T if source.hints.transpose else array
    shape = (1,) * (kind == "profiles" and len(array.shape) == 2) + array.shape[1:]
    radar = source.describe(kind, shape, **stated)
    return radar, blocks_of(source, array, lambda rows: rows.reshape(-1, *shape))


def _lies_on_its_side(array: Stored) -> bool:
    """Echoes differ in strength from bin to bin, and little from frame to frame."""
    if array.shape[0] >= array.shape[-1]:
        return False
    sizes = abs(array.T[: max(2, _VALUES_TO_SHOW_AXES // math.prod(array.shape[:-1]))])
    sizes = sizes.reshape(len(sizes), -1, array.shape[0])
    return bool(sizes.mean(axis=(0, 1)).std() > 2 * sizes.mean(axis=(1, 2)).std())


def _read_cw(source: Source, arrays: list[Stored], timed: bool, stated: dict[str, Any]) -> Stream:
    """The arrays are columns side by side. If `timed`, the last is the time."""
    # Channels may have been saved as rows.
    arrays = [a.T if a.shape[0] <= _MAX_COLUMNS < a.shape[-1] else a for a in arrays]
    total, width = arrays[0].shape[0], sum(math.prod(array.shape[1:]) for array in arrays)
    if width > _MAX_COLUMNS or any(len(a.shape) > 2 or a.shape[0] != total for a in arrays):
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise RecordingError(f"expected (samples, channels) of one length, not the shape {shapes}")
    names = [str(number) for number in range(1, width + 1)]
    chosen, wanted = source.hints.columns, (source.hints.time_column or "none").casefold()
    times = names[-1:] if timed else [] if wanted == "none" else [wanted]
    signals = [name.strip() for name in chosen or names if chosen or name not in times]
    if not set(names).issuperset(times + signals):
        raise RecordingError(f"it has no such column: --columns and --time-column go up to {width}")
    is_complex = any(array.dtype.kind == "c" for array in arrays)
    if not 0 < len(signals) <= (1 if is_complex else 2):
        raise RecordingError(f"it has {width} channels: say which are I and Q, as in --columns 1,2")

    def batches() -> Iterator[Floats]:
        for start, stop in spans(0, total, width):
            table, source.progress = np.column_stack([a[start:stop] for a in arrays]), stop / total
            picked = table[:, [int(name) - 1 for name in times + signals]]
            rows = np.column_stack([picked.real, picked[:, -1].imag]) if is_complex else picked
            yield np.column_stack([rows, np.arange(start, stop) + 1.0]) if times else rows

    if times:
        return read_stamped(source, batches(), source.hints.time_unit or "", **stated)
    if arrays[0].shape[1:] == (2,) and total >= _ROWS_TO_SHOW_TIME and not chosen:
        steps = np.diff(arrays[0][:_ROWS_TO_SHOW_TIME][:, 0].real.astype(float))
        if np.isfinite(steps).all() and np.ptp(steps) < 0.01 * steps.min():
            raise RecordingError("column 1 rises like time: give --time-column 1, or --columns 1,2")
    radar = source.describe("iq", (len(signals) + is_complex,), **stated)
    return radar, (Block(rows, 0) for rows in batches())
