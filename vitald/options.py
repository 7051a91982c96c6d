"""What a `Monitor` looks for."""

from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, Field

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


class Options(Settings):
    """The options of a `Monitor`. In the configuration they are keys of a sensor."""

    method: Method = "auto"
    """The estimator. All but auto are those of the papers, for comparison."""
    people: Annotated[int, Field(ge=1, le=8)] | None = None
    """The most people to report. By default 1 for CW, and 3 with range or a phase shifter."""
    heart_limits: Annotated[tuple[float, float], _span(30, 220)] = (40, 180)
    """Beats a minute. A rate outside the limits is reported as no rate."""
    respiration_limits: Annotated[tuple[float, float], _span(4, 80)] = (5, 60)
    """Breaths a minute. A rate outside the limits is reported as no rate."""
    zone_m: Annotated[tuple[float, float], _span(0, 1000)] | None = None
    """Nearest and farthest distance to look at, for radars that measure range."""
    bin_selection: BinSelection = "combined"
    """For FMCW and pulsed radars: combine a body's bins and receivers, or choose one by a rule."""

    main_subject: MainSubject = "longest"
    """Whom the top level of a reading repeats. The longest is the longest present."""
    absence_delay_s: Annotated[float, Field(ge=0, le=86400)] = 0
    """How long presence is held after the last person has gone."""

    def most_people(self, radar: Radar) -> int:
        return self.people or (1 if radar.kind == "iq" and not radar.phase_shifter else 3)
