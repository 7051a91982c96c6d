"""What a `Monitor` looks for."""

import math
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator, Field, model_validator

from drivers.base import Settings
from drivers.radar import Radar

Method: TypeAlias = Literal["auto", "fft", "modwt", "vmd"]
BinSelection: TypeAlias = Literal["combined", "ppd", "pearson", "peak"]
MainSubject: TypeAlias = Literal["longest", "nearest", "strongest"]


def _span(lowest: float, highest: float) -> AfterValidator:
    def check(span: tuple[float, float]) -> tuple[float, float]:
        if not lowest <= span[0] < span[1] <= highest:
            raise ValueError(f"expected [low, high] with {lowest:g} <= low < high <= {highest:g}")
        return span

    return AfterValidator(check)


def _zone_name(name: str) -> str:
    if not 0 < len(name) <= 64 or not name.isprintable() or set(name) & set("/+#"):
        raise ValueError("a zone's name goes into topics: use 1 to 64 characters, but no / + or #")
    return name


class Zone(Settings):
    """A named part of the room, as seen from the radar."""

    across_m: Annotated[tuple[float, float], _span(-100, 100)] | None = None
    distance_m: Annotated[tuple[float, float], _span(0, 1000)] | None = None
    side: Literal["left", "right"] | None = None
    """Short for all that is across by less than 0, or by more."""

    @model_validator(mode="after")
    def _has_bounds(self) -> Self:
        if self.side and self.across_m:
            raise ValueError("give side or across_m, not both")
        if not (self.side or self.across_m or self.distance_m):
            raise ValueError("a zone needs side, across_m or distance_m")
        return self

    @property
    def x_m(self) -> tuple[float, float] | None:
        """Its span across, however that was given."""
        sides = {"left": (-math.inf, 0.0), "right": (0.0, math.inf)}
        return sides[self.side] if self.side else self.across_m


class Options(Settings):
    """The options of a `Monitor`. In the configuration they are keys of a sensor."""

    method: Method = "auto"
    """The estimator. All but auto are those of the papers, for comparison."""
    people: Annotated[int, Field(ge=1, le=8)] | None = None
    """The most people to report. By default 1 for CW, and 3 with range or a phase shifter."""
    heart_limits: Annotated[tuple[float, float], _span(30, 220)] = (30, 180)
    """Beats a minute. A rate outside the limits is reported as no rate."""
    respiration_limits: Annotated[tuple[float, float], _span(4, 80)] = (5, 60)
    """Breaths a minute. A rate outside the limits is reported as no rate."""
    zone_m: Annotated[tuple[float, float], _span(0, 1000)] | None = None
    """Nearest and farthest distance to look at, for radars that measure range."""
    zones: Annotated[
        dict[Annotated[str, AfterValidator(_zone_name)], Zone], Field(max_length=16)
    ] = {}  # noqa: RUF012 (pydantic copies it)
    """Named places, such as the sides of a bed. Each gets readings and stays of its own."""
    bin_selection: BinSelection = "combined"
    """For FMCW and pulsed radars: combine a body's bins and receivers, or choose one by a rule."""

    main_subject: MainSubject = "longest"
    """Whom the top level of a reading repeats. The longest is the first to have come."""
    absence_delay_s: Annotated[float, Field(ge=0, le=86400)] = 0
    """How long presence is held after the last person has gone."""

    def most_people(self, radar: Radar) -> int:
        return self.people or (1 if radar.kind == "iq" and not radar.phase_shifter else 3)
