"""What the user can say about a file that the file does not say itself."""

import re
from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field, PositiveFloat

from drivers.base import Settings
from drivers.radar import RadioHz, RateHz

Column: TypeAlias = Annotated[str, Field(coerce_numbers_to_str=True)]
Columns: TypeAlias = Annotated[
    tuple[Column, ...],
    Field(min_length=1, max_length=2),
    BeforeValidator(lambda value: str(value).split(",") if isinstance(value, str | int) else value),
]
Phase: TypeAlias = Literal["phase", "phase_deg", "phase_steps", "phase_steps_deg"]
Length: TypeAlias = Literal[
    "displacement_m", "displacement_cm", "displacement_mm", "displacement_um"
]


class Hints(Settings):
    """Flags of `analyze` and `evaluate`, and keys of the `file` driver."""

    rate_hz: RateHz | None = None
    """Samples or frames a second."""
    carrier_hz: RadioHz | None = None
    """The radar's frequency in Hz, such as 24.125e9."""
    columns: Columns | None = None
    """The columns of I and Q, or of a single channel: names, or numbers counted from 1."""
    signal: Literal["mixer", Phase, Length] | None = None
    """What a single column holds; a mixer's output unless given. A phase is in radians unless it
    says _deg, and its steps are the changes from row to row."""
    time_column: Column | None = None
    """The column or array of time: a name, a number counted from 1, or none."""
    time_unit: Literal["s", "ms", "us", "ns", "days"] | None = None
    """The unit of that time."""
    decimal: Literal["point", "comma"] | None = None
    """A table's decimal mark."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a date such as 01/02/26."""
    dataset: str | None = None
    """The array to read from an HDF5, .mat or .npz file, or two as I,Q; or a workbook's sheet."""
    transpose: bool | None = None
    """The array's axes are reversed, so that its frames lie along the last."""
    receivers: Annotated[int, Field(ge=1, le=64)] | None = None
    """Receivers in a DCA1000 capture."""
    chirps: Annotated[int, Field(ge=1, le=4096)] | None = None
    """Chirps in each frame of a DCA1000 capture, of all transmitters together."""
    samples: Annotated[int, Field(ge=8, le=8192, multiple_of=2)] | None = None
    """Samples in each chirp of a DCA1000 capture."""
    lanes: Annotated[int, Field(ge=2, le=4, multiple_of=2)] | None = None
    """LVDS lanes of a DCA1000 capture: 2 unless given, or 4 as from an xWR12xx or xWR14xx."""
    sampling: Literal["complex", "real"] | None = None
    """The samples of a DCA1000 capture; complex unless given."""
    start_hz: RadioHz | None = None
    """The frequency at the first sample of a chirp."""
    end_hz: RadioHz | None = None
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


def in_keys(message: object) -> str:
    """Readers speak of flags, which are keys in Python and in the configuration."""
    keys = {flag_of(key): key for key in Hints.model_fields} | {"--no-transpose": "set it false"}
    return re.sub(r"--[a-z-]+", lambda flag: keys.get(flag[0], flag[0]), str(message))
