"""What a stream of samples means."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np

Kind: TypeAlias = Literal["iq", "profiles", "adc", "sweeps"]
Position: TypeAlias = tuple[float, float, float]

LIGHT_M_PER_S = 299_792_458.0
MIN_RATE_HZ = 5.0
MAX_RATE_HZ = 200_000.0
# One second of samples is held at a time, so this bounds memory whatever a header claims.
MAX_VALUES_PER_S = 16_000_000

_AXES: dict[str, tuple[str, ...]] = {
    "iq": ("channels",),
    "profiles": ("channels", "bins"),
    "adc": ("receivers", "chirps", "samples"),
    "sweeps": ("tx", "rx", "frequencies"),
}


@dataclass(frozen=True, kw_only=True)
class Radar:
    """The kind, rate and geometry of a stream. Impossible values raise `ValueError`.

    Samples are arrays of shape `(n, *frame_shape)`:

    - `iq`: real, one channel or I and Q.
    - `profiles`: complex range profiles; needs `bin_m` and `first_bin_m`.
    - `adc`: real or complex FMCW chirps; needs `start_hz` and `end_hz` over the sampled part.
    - `sweeps`: complex stepped-frequency MIMO; needs `freqs_hz`, `tx_m` and `rx_m`.
    """

    kind: Kind
    rate_hz: float
    """Samples or frames a second."""
    carrier_hz: float
    frame_shape: tuple[int, ...]
    rails: tuple[float, float] | None = None
    """The lowest and highest value the converter can give, where known."""
    bin_m: float | None = None
    first_bin_m: float | None = None
    start_hz: float | None = None
    end_hz: float | None = None
    adc_rate_hz: float | None = None
    freqs_hz: tuple[float, ...] | None = None
    tx_m: tuple[Position, ...] | None = None
    rx_m: tuple[Position, ...] | None = None
    """x (across), y (away) and z (up) of each receiver. It gives `adc` and `profiles` an angle."""
    wall_thickness_m: float | None = None
    wall_permittivity: float | None = None
    phase_shifter: bool = False
    """Whether the driver can set the phase of the local oscillator on request."""
    phase_only: bool = False
    """I and Q are the cosine and sine of a phase that the device worked out, so cannot clip."""
    scale_known: bool = True
    """With `phase_only`, whether a turn is known to be half a wavelength. If not, no depth is."""

    @classmethod
    def cw(
        cls,
        *,
        rate_hz: float,
        carrier_hz: float,
        channels: int = 2,
        rails: tuple[float, float] | None = None,
    ) -> "Radar":
        """A continuous-wave radar with one channel, or with I and Q."""
        return cls(
            kind="iq", rate_hz=rate_hz, carrier_hz=carrier_hz, frame_shape=(channels,), rails=rails
        )

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_PER_S / self.carrier_hz

    @property
    def has_angle(self) -> bool:
        """Whether it tells left from right, which takes antennas side by side."""
        if self.kind == "sweeps":
            return any(len({x for x, _, _ in row or ()}) > 1 for row in (self.tx_m, self.rx_m))
        return bool(self.receiver_pairs(axis=0)[1])

    def receiver_pairs(self, axis: int) -> tuple[float, list[tuple[int, int]]]:
        """The least step in metres along this axis alone, and the receivers from and to."""
        places_m = np.reshape(self.rx_m or (), (-1, 3))
        steps_m = places_m - places_m[:, None]
        along_m = steps_m[..., axis]
        in_line = along_m > 10 * (abs(steps_m).sum(axis=2) - abs(along_m))
        step_m = float(along_m[in_line].min(initial=math.inf))
        return step_m, [(a, b) for a, b in np.argwhere(in_line & (along_m < 1.1 * step_m)).tolist()]

    def __post_init__(self) -> None:
        if self.kind not in _AXES:
            raise ValueError(f"kind is {self.kind!r}; expected one of {', '.join(_AXES)}")
        axes = _AXES[self.kind]
        sizes = _numbers("frame_shape", self.frame_shape)
        if len(sizes) != len(axes) or not all(size >= 1 and size.is_integer() for size in sizes):
            raise ValueError(
                f"a frame of {self.kind} has the shape ({', '.join(axes)}), not {self.frame_shape}"
            )
        _require("the sample rate in Hz", self.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
        _require("the carrier in Hz", self.carrier_hz, 1e8, 1e12)
        # NumPy's scalars, as a loaded file gives, would spread through all that is derived.
        object.__setattr__(self, "rate_hz", float(self.rate_hz))
        object.__setattr__(self, "carrier_hz", float(self.carrier_hz))
        object.__setattr__(self, "frame_shape", tuple(int(size) for size in self.frame_shape))
        if self.rails is not None:
            rails = _numbers("rails", self.rails)
            if len(rails) != 2 or not rails[0] < rails[1]:
                raise ValueError(f"rails is {self.rails}; expected the lowest and highest value")
            object.__setattr__(self, "rails", rails)
        values_per_s = self.rate_hz * math.prod(self.frame_shape)
        if values_per_s > MAX_VALUES_PER_S:
            raise ValueError(
                f"frames of {self.frame_shape} at {self.rate_hz:g} Hz make {values_per_s:.3g} "
                f"values a second; the limit is {MAX_VALUES_PER_S:.3g}"
            )
        if self.kind == "iq" and self.frame_shape[0] > 2:
            raise ValueError(f"iq has 1 or 2 channels, not {self.frame_shape[0]}")
        if self.kind == "profiles":
            _require("bin_m", self.bin_m, 1e-5, 100)
            _require("first_bin_m", self.first_bin_m, -100, 1000)
        if self.kind == "adc":
            _require("start_hz", self.start_hz, 1e8, 1e12)
            _require("end_hz", self.end_hz, 1e8, 1e12)
            if self.start_hz == self.end_hz:
                raise ValueError("start_hz and end_hz are equal, so the chirp measures no range")
            _require("the number of samples in a chirp", self.frame_shape[2], 8, 8192)
        if self.kind == "sweeps":
            self._check_array()
        elif self.rx_m is not None:
            if self.kind == "iq":
                raise ValueError("rx_m is given, but a CW radar has no receivers to compare")
            self._check_antennas("rx_m", self.frame_shape[0])

    def _check_array(self) -> None:
        self._check_antennas("tx_m", self.frame_shape[0])
        self._check_antennas("rx_m", self.frame_shape[1])
        freqs_hz = _numbers("freqs_hz", self._entries("freqs_hz", self.frame_shape[2]))
        object.__setattr__(self, "freqs_hz", freqs_hz)
        for frequency_hz in freqs_hz:
            _require("each of freqs_hz", frequency_hz, 1e7, 1e12)
        if self.wall_thickness_m is not None:
            _require("wall_thickness_m", self.wall_thickness_m, 0, 5)
        if self.wall_permittivity is not None:
            _require("wall_permittivity", self.wall_permittivity, 1, 100)

    def _check_antennas(self, name: str, count: int) -> None:
        positions_m = tuple(_numbers(name, row) for row in self._entries(name, count))
        object.__setattr__(self, name, positions_m)
        for position_m in positions_m:
            if len(position_m) != 3 or not all(abs(part) < 100 for part in position_m):
                raise ValueError(f"an antenna position is x, y and z in metres, not {position_m}")

    def _entries(self, name: str, count: int) -> list[object]:
        given = getattr(self, name)
        entries = list(given) if np.iterable(given) else []
        if len(entries) != count:
            raise ValueError(f"{name} has {len(entries)} entries, but the frames have {count}")
        return entries


def _numbers(name: str, values: object) -> tuple[float, ...]:
    array = np.asarray(values)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise ValueError(f"{name} is {values!r}; expected a sequence of numbers")
    return tuple(array.astype(float).tolist())


def _require(name: str, value: float | None, low: float, high: float) -> None:
    if value is None:
        raise ValueError(f"{name} is missing")
    if not isinstance(np.asarray(value)[()], Real):
        raise ValueError(f"{name} is {value!r}; expected a number")
    if not low <= value <= high:
        raise ValueError(f"{name} is {value:g}; it must lie between {low:g} and {high:g}")
