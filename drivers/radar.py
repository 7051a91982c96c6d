"""What a stream of samples means."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import Field, PositiveInt, ValidationError, create_model

LIGHT_M_PER_S = 299_792_458.0
MIN_RATE_HZ = 5.0
MAX_RATE_HZ = 200_000.0
# One second of samples is held at a time, so this bounds memory whatever a header claims.
MAX_VALUES_PER_S = 16_000_000

Kind: TypeAlias = Literal["iq", "profiles", "adc", "sweeps"]
RateHz: TypeAlias = Annotated[float, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)]
RadioHz: TypeAlias = Annotated[float, Field(ge=1e8, le=1e12)]
WallM: TypeAlias = Annotated[float, Field(ge=0, le=5)]
Permittivity: TypeAlias = Annotated[float, Field(ge=1, le=100)]
Position: TypeAlias = tuple[float, float, float]
_NearM: TypeAlias = Annotated[float, Field(gt=-100, lt=100)]

_WORDS = {"rate_hz": "the sample rate in Hz", "carrier_hz": "the carrier in Hz"}
_NEEDS = {
    "profiles": ("bin_m", "first_bin_m"),
    "adc": ("start_hz", "end_hz"),
    "sweeps": ("tx_m", "rx_m", "freqs_hz"),
}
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
    rate_hz: RateHz
    """Samples or frames a second."""
    carrier_hz: RadioHz
    frame_shape: tuple[PositiveInt, ...]
    rails: tuple[float, float] | None = None
    """The lowest and highest value the converter can give, where known."""
    bin_m: Annotated[float, Field(ge=1e-5, le=100)] | None = None
    first_bin_m: Annotated[float, Field(ge=-100, le=1000)] | None = None
    start_hz: RadioHz | None = None
    end_hz: RadioHz | None = None
    adc_rate_hz: float | None = None
    freqs_hz: tuple[Annotated[float, Field(ge=1e7, le=1e12)], ...] | None = None
    tx_m: tuple[tuple[_NearM, _NearM, _NearM], ...] | None = None
    rx_m: tuple[tuple[_NearM, _NearM, _NearM], ...] | None = None
    """x (across), y (away) and z (up) of each receiver. It gives `adc` and `profiles` an angle."""
    wall_thickness_m: WallM | None = None
    wall_permittivity: Permittivity | None = None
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
        for name, value in vars(self).items():
            if name != "kind" and str in map(type, np.asarray(value, object).flat):
                raise ValueError(f"{name} is {value!r}; expected no text")
        try:
            # NumPy's types, as a loaded file gives, would spread through all that is derived.
            vars(self).update(_Fields(**vars(self)))
        except ValidationError as error:
            first = error.errors()[0]
            name = str(first["loc"][0]) + "".join(f"[{at}]" for at in first["loc"][1:])
            found = " ".join(str(first["input"]).split())[:60]
            name = _WORDS.get(name, name)
            raise ValueError(f"{name} is {found}: {first['msg'].lower()}") from None
        shape, axes = self.frame_shape, _AXES[self.kind]
        if len(shape) != len(axes):
            raise ValueError(f"a frame of {self.kind} is ({', '.join(axes)}), not {shape}")
        if missing := [name for name in _NEEDS.get(self.kind, ()) if getattr(self, name) is None]:
            raise ValueError(f"{missing[0]} is missing")
        if self.rails and not self.rails[0] < self.rails[1]:
            raise ValueError(f"rails is {self.rails}; expected the lowest and highest value")
        if (values_per_s := self.rate_hz * math.prod(shape)) > MAX_VALUES_PER_S:
            raise ValueError(
                f"frames of {shape} at {self.rate_hz:g} Hz make {values_per_s:.3g} "
                f"values a second; the limit is {MAX_VALUES_PER_S:.3g}"
            )
        if self.kind == "iq" and shape[0] > 2:
            raise ValueError(f"iq has 1 or 2 channels, not {shape[0]}")
        if self.kind == "iq" and self.rx_m is not None:
            raise ValueError("rx_m is given, but a CW radar has no receivers to compare")
        if self.kind == "adc" and self.start_hz == self.end_hz:
            raise ValueError("start_hz and end_hz are equal, so the chirp measures no range")
        if self.kind == "adc" and not 8 <= shape[2] <= 8192:
            raise ValueError(f"a chirp has between 8 and 8192 samples, not {shape[2]}")
        along_axes = _NEEDS["sweeps"] if self.kind == "sweeps" else ("rx_m",)
        for name, count in zip(along_axes, shape, strict=False):
            if (entries := getattr(self, name)) is not None and len(entries) != count:
                raise ValueError(f"{name} has {len(entries)} entries, but the frames have {count}")


# A pydantic dataclass would do, but for its errors of many lines.
_TYPES: dict[str, Any] = {name: (kind, ...) for name, kind in Radar.__annotations__.items()}
_Fields = create_model("_Fields", **_TYPES)
