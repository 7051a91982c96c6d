"""What the arrays of a container mean. NumPy, MATLAB and HDF5 files share these rules."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from drivers.base import Block
from drivers.files.arrays.stored import Stored, blocks_of, read_small, spans
from drivers.files.base import Floats, RecordingError, Source, Stream, listed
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
_TABLES = {"profiles": ("rx_m",), "adc": ("rx_m",), "sweeps": ("freqs_hz", "tx_m", "rx_m")}
_ERLANGEN_CARRIER_HZ = 24e9
# More columns than any acquisition card has channels: the array is something else.
_MAX_COLUMNS = 64
# No echo rises in even steps for this long.
_ROWS_TO_SHOW_TIME = 500
_VALUES_TO_SHOW_AXES = 1 << 18


class Container:
    """Arrays by name, in any case and in any group. None is touched until it is asked for."""

    def __init__(
        self,
        names: Collection[str],
        load: Callable[[str], Stored],
        attribute: Callable[[tuple[str, ...]], float | None] = lambda _: None,
    ) -> None:
        self.load, self._attribute = load, attribute
        self.names = [name for name in names if not name.startswith("ref_")]

    def find(self, *wanted: str) -> str | None:
        for one in wanted:
            if one in self.names:
                return one
            found = [name for name in self.names if _path(name).endswith(_path(one))]
            if len(found) > 1:
                raise RecordingError(f"it holds {listed(found)}: choose with --dataset NAME")
            if found:
                return found[0]
        return None

    def number(self, *wanted: str) -> float | None:
        name = self.find(*wanted)
        if name and (values := read_small(name, self.load(name))).size != 1:
            raise RecordingError(f"{name} has the shape {values.shape}; expected one number")
        return float(values.item()) if name else self._attribute(wanted)

    def table(self, key: str) -> tuple[Any, ...] | None:
        """Frequencies, or rows of a position. MATLAB gives either as a matrix."""
        if (name := self.find(key)) is None:
            return None
        values = read_small(name, self.load(name)).astype(float)
        return tuple(values.ravel() if key == "freqs_hz" else map(tuple, np.atleast_2d(values)))


def _path(name: str) -> str:
    """The field of a struct may be named with a dot, as in MATLAB."""
    return "/" + name.strip("/").lower().replace(".", "/")


def read_container(
    source: Source, container: Container, columns: tuple[str, ...] | None = None
) -> Stream:
    names = _signal_names(source, container)
    own_name, arrays = _path(names[0]).rpartition("/")[2], [container.load(one) for one in names]
    stated: dict[str, Any] = {"rate_hz": container.number(*_RATE_NAMES) or None}
    stated["carrier_hz"] = container.number("carrier_hz") or None
    if own_name == "radar_i" and not (stated["carrier_hz"] or source.hints.carrier_hz):
        stated["carrier_hz"] = _ERLANGEN_CARRIER_HZ
        source.notes.append("named like the Erlangen sets, so taken as 24 GHz; else give --carrier")
    kind = next((kind for kind in _KINDS if kind == own_name), None) or _kind_of(arrays[0])
    stated |= {name: container.number(name) for name in _NUMBERS[kind]}
    stated |= {name: container.table(name) for name in _TABLES.get(kind, ())}
    if kind == "iq" and len(names) == 1:
        suggest_signal(source, own_name, signal_named(own_name))
    time = container.find(source.hints.time_column or "none")
    return read_arrays(source, arrays, kind, columns, time and container.load(time), **stated)


def read_arrays(
    source: Source,
    arrays: list[Stored],
    kind: Kind | None = None,
    columns: tuple[str, ...] | None = None,
    time: Stored | None = None,
    **stated: Any,
) -> Stream:
    """One array of samples, or I and Q apart."""
    for array in arrays:
        if array.dtype.kind not in "iufc":
            raise RecordingError(f"the samples are {array.dtype}, not numbers")
        if 0 in array.shape:
            raise RecordingError(f"no samples in it: the array has the shape {array.shape}")
    if (kind := kind or _kind_of(array)) == "iq" or len(arrays) == 2:
        return _read_cw(source, arrays, source.hints.columns or columns, time, stated)
    if (source.hints.time_column or "none").casefold() != "none":
        raise RecordingError(f"--time-column is for CW samples: give {kind} a --rate instead")
    if kind != "adc" and array.dtype.kind != "c":
        raise RecordingError(f"{kind} must be complex, but it holds {array.dtype}")
    if kind == "profiles" and source.hints.transpose is None and _lies_on_its_side(array):
        raise RecordingError(
            f"the first axis of its shape {array.shape} looks like range bins, not frames: give "
            "--transpose if the frames lie along the last, or else --no-transpose"
        )
    array = array.T if source.hints.transpose else array
    shape = (
        (1, *array.shape[1:]) if kind == "profiles" and len(array.shape) == 2 else array.shape[1:]
    )
    radar = source.radar(kind, shape, **stated)
    return radar, blocks_of(source, array, lambda rows: rows.reshape(-1, *shape))


def _lies_on_its_side(array: Stored) -> bool:
    """Echoes differ in strength from bin to bin, and little from frame to frame."""
    if array.shape[0] >= array.shape[-1]:
        return False
    sizes = abs(array.T[: max(1, _VALUES_TO_SHOW_AXES // math.prod(array.shape[:-1]))])
    sizes = sizes.reshape(len(sizes), -1, array.shape[0])
    return len(sizes) > 1 and bool(
        sizes.mean(axis=(0, 1)).std() > 2 * sizes.mean(axis=(1, 2)).std()
    )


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
    others = (name for name in container.names if name != source.hints.time_column)
    found = found or [name for name in others if math.prod(container.load(name).shape) > 1]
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


def _read_cw(
    source: Source,
    arrays: list[Stored],
    chosen: tuple[str, ...] | None,
    time: Stored | None,
    stated: dict[str, Any],
) -> Stream:
    arrays = arrays if time is None else [*arrays, time]
    # Channels may have been saved as rows.
    arrays = [a.T if a.shape[0] <= _MAX_COLUMNS < a.shape[-1] else a for a in arrays]
    total, width = arrays[0].shape[0], sum(math.prod(array.shape[1:]) for array in arrays)
    if width > _MAX_COLUMNS or any(len(a.shape) > 2 or a.shape[0] != total for a in arrays):
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise RecordingError(f"expected (samples, channels) of one length, not the shape {shapes}")
    wanted = (source.hints.time_column or "none").casefold()
    times = [str(width)] if time is not None else [] if wanted == "none" else [wanted]
    names = [str(number) for number in range(1, width + 1)]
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
        from drivers.files.tables.reader import read_stamped  # Its patterns are slow to compile.

        return read_stamped(
            source, batches(), source.hints.time_unit, None, stated.get("carrier_hz")
        )
    if width == 2 and not (chosen or is_complex) and _begins_with_time(arrays[0]):
        raise RecordingError(
            "its first column rises evenly, as time does: give --time-column 1, or --columns 1,2"
        )
    radar = source.radar("iq", (len(signals) + is_complex,), **stated)
    return radar, (Block(rows, 0) for rows in batches())


def _begins_with_time(array: Stored) -> bool:
    if array.shape[0] < _ROWS_TO_SHOW_TIME or array.shape[1:] != (2,):
        return False
    steps = np.diff(np.nan_to_num(array[:_ROWS_TO_SHOW_TIME][:, 0], posinf=0, neginf=0) * 1.0)
    return bool(np.ptp(steps) < 0.01 * steps.min())
