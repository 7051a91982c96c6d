"""What the user can say about a file that the file does not say itself."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field, PositiveFloat

from drivers.base import Settings
from drivers.radar import MAX_RATE_HZ, MIN_RATE_HZ


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int) else value


def _as_list(value: object) -> object:
    return str(value).split(",") if isinstance(value, str | int) else value


Column: TypeAlias = Annotated[str, BeforeValidator(_as_text)]
Columns: TypeAlias = Annotated[
    tuple[Column, ...], Field(min_length=1, max_length=2), BeforeValidator(_as_list)
]
Signal: TypeAlias = Literal[
    "mixer",
    "phase",
    "phase_deg",
    "phase_steps",
    "phase_steps_deg",
    "displacement_m",
    "displacement_cm",
    "displacement_mm",
    "displacement_um",
]
RadioFrequency: TypeAlias = Annotated[float, Field(ge=1e8, le=1e12)]


class Hints(Settings):
    """Flags of `analyze` and `evaluate`, and keys of the `file` driver."""

    rate_hz: Annotated[float, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)] | None = None
    """Samples or frames a second."""
    carrier_hz: RadioFrequency | None = None
    """The radar's frequency in Hz, such as 24.125e9."""
    columns: Columns | None = None
    """The columns of I and Q, or of a single channel: names, or numbers counted from 1."""
    signal: Signal | None = None
    """What a single column holds; a mixer's output unless given. A phase is in radians unless it
    says _deg, and its steps are the changes from row to row."""
    time_column: Column | None = None
    """A table's column of time: a name, a number counted from 1, or none."""
    time_unit: Literal["s", "ms", "us", "ns", "days"] | None = None
    """The unit of a table's column of time."""
    decimal: Literal["point", "comma"] | None = None
    """A table's decimal mark."""
    dataset: str | None = None
    """The array to read from an HDF5, .mat or .npz file, or two as I,Q; or a workbook's sheet."""
    receivers: Annotated[int, Field(ge=1, le=64)] | None = None
    """Receivers in a DCA1000 capture."""
    chirps: Annotated[int, Field(ge=1, le=4096)] | None = None
    """Chirps in each frame of a DCA1000 capture, of all transmitters together."""
    samples: Annotated[int, Field(ge=8, le=8192)] | None = None
    """Complex samples in each chirp of a DCA1000 capture."""
    start_hz: RadioFrequency | None = None
    """The frequency at the first sample of a chirp."""
    end_hz: RadioFrequency | None = None
    """The frequency at the last sample of a chirp."""
    adc_rate_hz: PositiveFloat | None = None
    """Samples a second within a chirp."""
    bin_m: PositiveFloat | None = None
    """The distance between the bins of range profiles."""
    first_bin_m: float | None = None
    """The distance of the first bin of range profiles."""


def flag_of(key: str) -> str:
    """The command-line spelling of a key."""
    return {"rate_hz": "--rate", "carrier_hz": "--carrier"}.get(key, "--" + key.replace("_", "-"))
