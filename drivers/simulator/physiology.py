"""Breaths and heartbeats, drawn one at a time as the simulation reaches them."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.simulator.scene import Person
from drivers.simulator.wander import Floats, Wander, smooth_step

# Events start before time zero, so that a recording opens in mid-breath.
_LEAD_S = 20.0


def _rate_at(time_s: float, first: float, changes: Sequence[tuple[float, float]]) -> float:
    return max(((-np.inf, first), *(c for c in changes if c[0] <= time_s)))[1]


@dataclass(frozen=True)
class Recorded:
    """A real person's breaths and beats, to stand in for drawn ones. Times may be negative."""

    times_s: Floats
    fill: Floats
    """How full the lungs are at those times, spanning about 1."""
    breaths_s: Floats
    beats_s: Floats


class Lungs:
    """A quick breath in, a slower breath out and a rest, never twice the same."""

    def __init__(self, person: Person, rng: np.random.Generator) -> None:
        self._person = person
        self._rng = rng
        self._inhale_share = rng.uniform(0.33, 0.45)
        self._exhale_skew = rng.uniform(1.0, 1.8)
        if person.inhale_share:
            self._inhale_share, self._exhale_skew = person.inhale_share, 1.0
        self._holds = sorted(person.holds)
        self._next_start_s = -_LEAD_S - rng.uniform(0, 60 / person.respiration_rate)
        self.starts_s = array("d")
        self.lengths_s = array("d")
        self._depths = array("d")

    def fill(self, times_s: Floats) -> Floats:
        """How full the lungs are: 0 after a breath out, about 1 after a breath in."""
        self.draw_until(float(times_s.max()))
        first = bisect_right(self.starts_s, float(times_s.min())) - 1
        starts_s = np.array(self.starts_s[first:])
        which = np.searchsorted(starts_s, times_s, side="right") - 1
        progress = (times_s - starts_s[which]) / np.array(self.lengths_s[first:])[which]
        progress /= 1 - self._person.breath_rest
        inhale = smooth_step(progress / self._inhale_share)
        exhale = 1 - smooth_step((progress - self._inhale_share) / (1 - self._inhale_share))
        fill: Floats = np.array(self._depths[first:])[which] * inhale * exhale**self._exhale_skew
        return fill

    def taken(self, from_s: Floats, until_s: Floats) -> tuple[Floats, Floats]:
        """The breaths between each pair of times, and the seconds spent taking them."""
        edges_s = np.c_[self.starts_s, np.add(self.starts_s, self.lengths_s)].ravel()
        ended = np.arange(1, len(edges_s) + 1) // 2
        breaths, spent_s = (
            np.interp(until_s, edges_s, total) - np.interp(from_s, edges_s, total)
            for total in (ended, np.r_[0, np.cumsum(self.lengths_s)][ended])
        )
        return breaths, spent_s

    def draw_until(self, time_s: float) -> None:
        person = self._person
        while self._next_start_s <= time_s:
            if self._holds and self._holds[0][0] <= self._next_start_s:
                self._next_start_s += self._holds.pop(0)[1]
                continue
            rate = _rate_at(self._next_start_s, person.respiration_rate, person.respiration_changes)
            longer, deeper = person.unevenness * np.clip(self._rng.standard_normal(2), -2.5, 2.5)
            if person.sighs and self._rng.random() < person.sighs:
                longer, deeper = self._rng.uniform((0.2, 0.4), (0.9, 1.2))
            self.starts_s.append(self._next_start_s)
            self.lengths_s.append(60 / rate * (1 + longer))
            self._depths.append(max(0.1, 1 + 2 * deeper))
            self._next_start_s += self.lengths_s[-1]


class RecordedLungs(Lungs):
    def __init__(self, recorded: Recorded) -> None:
        self._recorded = recorded
        self.starts_s = array("d", recorded.breaths_s[:-1])
        self.lengths_s = array("d", np.diff(recorded.breaths_s))

    def fill(self, times_s: Floats) -> Floats:
        return np.interp(times_s, self._recorded.times_s, self._recorded.fill)

    def draw_until(self, time_s: float) -> None:
        pass


class Heart:
    """Each beat is a push, a smaller rebound, and the brief shudder of two valves closing."""

    _BEAT_S = 1.2  # by when the motion of a beat has died away
    _ECTOPIC_SHARE = 0.08

    def __init__(
        self, person: Person, lungs: Lungs, rng: np.random.Generator, beats_s: Floats | None = None
    ) -> None:
        """`beats_s` are followed for as long as they last."""
        self._person = person
        self._lungs = lungs
        self._rng = rng
        self._trend = Wander.pink(rng, 0.01, 0.1, sines=4)
        self._rise_s = rng.uniform(0.07, 0.14)
        self._rebound = rng.uniform(0.1, 0.45)
        self._shudder = rng.uniform(0.02, 0.07)
        self._shudder_hz = rng.uniform(14, 35)
        self._next_beat_s = -_LEAD_S / 2 - rng.uniform(0, 1)
        self._given_s = [] if beats_s is None else beats_s[::-1].tolist()
        if self._given_s:
            self._next_beat_s = self._given_s.pop()
        (self._oddities,) = rng.spawn(1)
        drawn = self._oddities.uniform(0.15, 0.42)
        self._prematurity = person.prematurity or drawn
        self._early_size = self._oddities.uniform(0.5, 1.1)
        self._dip_delay = self._oddities.spawn(1)[0].uniform(0.5, 1.1)  # in systoles
        self._early = False
        self._bump_s = self._oddities.uniform(0.04, 0.13)
        # Rows of a ragged beat's swings: time and width in systoles, Hz, phase and size.
        self._swings = self._oddities.uniform((0.2, 0.1, 0, 0, 0.2), (1.6, 0.4, 7, 7, 1), (4, 5))
        self.beats_s = array("d")
        self._sizes = array("d")
        self._systoles_s = array("d")

    def pulse(self, times_s: Floats) -> Floats:
        """Motion of the chest wall, with peaks of about 1."""
        self.draw_until(float(times_s[-1]))
        if self._person.beat_shape in ("sine", "tone"):
            return self._sine(times_s)
        motion = np.zeros(len(times_s))
        first = bisect_right(self.beats_s, float(times_s[0]) - self._BEAT_S)
        for beat in range(first, len(self.beats_s)):
            beat_s = self.beats_s[beat]
            during = slice(*np.searchsorted(times_s, (beat_s, beat_s + self._BEAT_S)))
            shape = self._shape(times_s[during] - beat_s, beat)
            motion[during] += self._sizes[beat] * shape
        return motion

    def _sine(self, times_s: Floats) -> Floats:
        first = max(0, bisect_right(self.beats_s, float(times_s[0])) - 1)
        edges_s = np.r_[self.beats_s[first:], self._next_beat_s]
        angle = 2 * np.pi * (np.interp(times_s, edges_s, np.arange(len(edges_s))) % 1)
        overtone = 0.3 * self._rebound * (self._person.beat_shape == "sine")
        return 0.5 * np.sin(angle) + overtone * np.sin(2 * angle + self._shudder_hz)

    def _shape(self, age_s: Floats, beat: int) -> Floats:
        systole_s = self._systoles_s[beat]
        if self._person.beat_shape == "bursts":
            # The size's last digits serve as this beat's own chance.
            phase = 1e4 * self._sizes[beat]
            after_s = np.maximum(age_s - systole_s, 0)
            sounds = _bump(age_s / 0.04) + 1.5 * self._rebound * _bump(after_s / 0.03)
            sounds *= 2 * self._shudder * np.sin(np.pi * self._shudder_hz * age_s + phase)
            push = self._valves(age_s, systole_s * (1 + 0.1 * math.sin(7 * phase)))
            return (self._early_size - 0.4) * push + sounds
        if self._person.beat_shape in ("smooth", "recoil"):
            widths = age_s / self._bump_s / math.sqrt(systole_s / 0.33) - 3.5
            push = np.exp(-0.5 * widths**2)
            if self._person.beat_shape == "smooth":
                return push
            width_s = 0.03 + 0.6 * self._bump_s
            after_s = age_s - 3.5 * self._bump_s - systole_s * self._dip_delay
            dip: Floats = 1.6 * self._rebound * np.exp(-0.5 * (after_s / width_s) ** 2)
            return push - dip
        if self._person.beat_shape == "ragged":
            at, width, swing_hz, phase, size = self._swings.T[..., None]
            bells = np.exp(-0.5 * ((age_s / systole_s - at) / width) ** 2)
            swings = size / (1 + swing_hz / 2) * np.cos(2 * np.pi * swing_hz * age_s + phase)
            ragged: Floats = (bells * swings).sum(axis=0) * smooth_step(age_s / 0.08)
            return ragged + 0.3 * self._valves(age_s, systole_s)
        return self._valves(age_s, systole_s)

    def _valves(self, age_s: Floats, systole_s: float) -> Floats:
        rise_s = self._rise_s * systole_s / 0.33
        after_s = np.maximum(age_s - systole_s, 0)
        return (
            _bump(age_s / rise_s)
            + self._rebound * _bump(after_s / (0.7 * rise_s))
            + self._shudder * _bump(age_s / 0.03) * np.sin(2 * np.pi * self._shudder_hz * age_s)
            + 0.6 * self._shudder * _bump(after_s / 0.02) * np.sin(8 * self._shudder_hz * after_s)
        )

    def draw_until(self, time_s: float) -> None:
        person = self._person
        while self._next_beat_s <= time_s:
            now = np.array([self._next_beat_s])
            jitter, size = self._rng.standard_normal(2)
            rate = _rate_at(self._next_beat_s, person.heart_rate, person.heart_changes) * (
                1
                + 2 * person.sinus_arrhythmia * (self._lungs.fill(now)[0] - 0.45)
                + person.heart_wander * self._trend.at(now)[0]
                + person.heart_jitter * jitter
            )
            self.beats_s.append(self._next_beat_s)
            size *= person.heart_jitter > 0
            self._sizes.append((1 + 0.08 * size) * (self._early_size if self._early else 1))
            # Systole shortens with the square root of the beat interval (Bazett).
            self._systoles_s.append(0.35 * np.sqrt(60 / rate))
            drawn_s = self._next_beat_s + 60 / rate * self._irregularity()
            self._next_beat_s = self._given_s.pop() if self._given_s else drawn_s

    def _irregularity(self) -> float:
        """The next interval over a regular one. An early beat is made up for by a pause."""
        rhythm = self._person.rhythm
        if rhythm == "regular":
            return 1.0
        if rhythm == "fibrillation":
            return float(self._oddities.lognormal(0, 0.6 * self._prematurity))
        if self._early:
            self._early = False
            return 1 + self._prematurity
        if rhythm == "ectopic":
            self._early = self._oddities.random() < self._ECTOPIC_SHARE
        else:
            self._early = rhythm == "bigeminy" or len(self.beats_s) % 3 == 0
        return 1 - self._prematurity * self._early


def _bump(age: Floats) -> Floats:
    """Rises from rest to 1 at age 1, then decays."""
    bump: Floats = (age * np.exp(1 - age)) ** 2
    return bump
