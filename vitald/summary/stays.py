"""What is said of a stay, a night and a minute. None means too little evidence."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

from pydantic import Field

from drivers.base import Settings

VITALS = ("heart_rate", "respiration_rate", "hrv_rmssd_ms")
"""The keys of a reading that are summed up."""

Spot: TypeAlias = tuple[str | None, int]
"""A zone and a place."""


class StayRules(Settings):
    stay_gap_s: Annotated[float, Field(ge=1, le=86400)] = 1800
    """A stay ends at a departure after which nobody comes for this long."""
    stay_least_s: Annotated[float, Field(ge=0, le=86400)] = 600
    """A stay with less presence than this is not reported."""
    night_gap_s: Annotated[float, Field(ge=1, le=86400)] = 10800
    """Stays with less than this between them belong to one night."""
    night_least_s: Annotated[float, Field(ge=0, le=86400)] = 10800
    """With less presence than this they are a nap or a sitting."""


@dataclass(frozen=True)
class Figures:
    median: float | None
    lowest: float | None
    """The lowest median of any five minutes that are well covered."""
    coverage: float
    """The share of the time present that has a value."""


@dataclass(frozen=True, kw_only=True)
class Stay:
    """Seconds in which the sensor could not tell are neither present nor away.

    Times of day are ISO 8601 in UTC, and None without a clock.
    """

    start: str | None = None
    end: str | None = None
    start_t: int
    end_t: int
    present_s: int
    away_s: int
    times_away: int
    moving_s: int
    shared_s: int
    pauses: int
    longest_pause_s: int | None
    heart_rate: Figures
    respiration_rate: Figures
    hrv_rmssd_ms: Figures
    zone: str | None = None
    place: int = 1
    """The subject's id, or 1 in a zone."""
    asleep_s: int | None = None
    sleep_latency_s: int | None = None
    awakenings: int | None = None
    fell_asleep: str | None = None
    woke: str | None = None
    pause_times_t: tuple[int, ...] | None = None
    pause_times: tuple[str, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Night(Stay):
    date: str | None = None
    """The local day on which it ends."""
    usual: dict[str, float | None] | None = None
    """Medians of `asleep_s` and the vitals over the nights before."""


@dataclass(frozen=True)
class Minute:
    """Seconds in each state, and medians."""

    present_s: int
    away_s: int
    moving_s: int
    pause_s: int
    heart_rate: float | None = None
    respiration_rate: float | None = None
    hrv_rmssd_ms: float | None = None
    asleep_s: int | None = None
