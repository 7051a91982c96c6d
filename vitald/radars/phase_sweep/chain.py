"""The phase sweep: steps the shifter while there are several breathers, and parks it for one.

A request takes an unknown time to act, and on a replay it never does. So every decision rests on
the labels of the samples, and a request is only a wish.
"""

import math
from collections import deque

import numpy as np

from drivers.radar import Radar
from vitald.options import Options
from vitald.radars.base import Chain, Evidence, Second, only_rates
from vitald.radars.phase_sweep.breathers import Survey, survey
from vitald.radars.phase_sweep.dwell import Dwell, apart_deg
from vitald.radars.phase_sweep.following import follow
from vitald.radars.phase_sweep.front_end import PhaseSweepFrontEnd
from vitald.radars.phase_sweep.parked import Parked
from vitald.radars.phase_sweep.tracks import Track, Tracker
from vitald.radars.view import RadarView
from vitald.vitals.estimator import Vitals
from vitald.vitals.rates import Estimate

# Long enough to resolve rates 3 a minute apart.
_DWELL_S = 18.0
# Any three settings in a row spread well over the half turn, and eight cover it evenly.
_STEP_DEG = 67.5
# The half turn from here lies within the Pulsar's table.
_LOWEST_DEG = -135.0
_AT_SETTING_DEG = 3.0
_SURVEY_DWELLS = 4
_SURVEY_S = 240.0
_SHORTEST_SURVEYED_S = 8.0
# The smallest singular value of the fit of a null, which three even steps put at 1.2.
_LEAST_SPREAD = 0.6
# How many surveys in a row may put off parking because something else stands out.
_MOST_DOUBTS = 2
# A shifter that has not moved on by now is taken to be parked, wherever it is.
_OVERSTAY_S = 30.0
_LONGEST_SETTLING_S = 5.0
# Two dwells, since a breather may be at their null in either.
_FOLLOW_S = 39.0
# Movement is this much faster than all but the fastest tenth of the last minute.
_MOVEMENT = 4.0
# The first seconds of a dwell hold the amplifier's recovery from the step.
_RECOVERY_S = 4

_SWEEPING, _FADED = "the phase shifter is sweeping", "the signal has faded"
_FAINT = "this breathing is faint or uneven"
_NO_HEART = Estimate(doubt=f"no heart rate while {_SWEEPING}")
# A movement may be a person's, but does not show that it is.
_STIRRING = only_rates(Estimate(), Estimate(), person=0.6, moving=1)


class PhaseSweepChain(Chain):
    def __init__(self, radar: Radar, options: Options) -> None:
        self.phase_request_deg = _LOWEST_DEG
        self._wavelength_m = radar.wavelength_m
        self._options = options
        self._most = options.most_people(radar)
        self._front_end = PhaseSweepFrontEnd(radar)
        self._tracker = Tracker()
        self._parked: Parked | None = None
        self._park_deg = math.nan
        self._dwell_done = False
        self._usable_from_s = 0.0
        self._all_still = False
        self._doubts = 0
        self._speeds: deque[float] = deque(maxlen=60)

    def step(self, second: Second) -> list[Evidence]:
        front_end = self._front_end
        began_s, held_s = front_end.began_s, front_end.held_s
        front_end.step(second)
        if front_end.began_s != began_s:
            # A recording made with another schedule may have shorter dwells than ours.
            if not self._dwell_done and held_s >= _SHORTEST_SURVEYED_S:
                self._survey()
            self._dwell_done, self._parked = False, None
        if front_end.settling_s > _LONGEST_SETTLING_S:
            return self._everyone(None, "the phase shifter has not settled")

        if not self._dwell_done and front_end.held_s >= _DWELL_S:
            self._dwell_done = True
            self._plan(self._survey())
        arrived = apart_deg(front_end.phase_deg, self._park_deg) < _AT_SETTING_DEG
        if not self._parked and (arrived or front_end.held_s > _OVERSTAY_S):
            self._parked = Parked(self._options.method, expects_solitude=self._most > 1)
            self._dwell_done = True

        dwells = front_end.dwells(max(self._usable_from_s, front_end.now_s - _FOLLOW_S))
        if self._parked and (arrived or len(self._tracker.tracks) <= 1):
            return self._watch(self._parked, dwells)
        if self._is_moving(dwells):
            self._start_again()
            return self._everyone(_STIRRING)
        return self._follow(dwells)

    def view(self) -> RadarView | None:
        return self._front_end.steady.view() if self._front_end.echo else None

    def _survey(self) -> Survey | None:
        """None until the dwells are spread well enough to place a null."""
        dwells: list[Dwell] = []
        since_s = max(self._usable_from_s, self._front_end.now_s - _SURVEY_S)
        for dwell in reversed(self._front_end.dwells(since_s)):
            if len(dwells) >= _SURVEY_DWELLS and _are_spread(dwells):
                break
            if dwell.length_s >= _SHORTEST_SURVEYED_S and math.isfinite(dwell.phase_deg):
                dwells.insert(0, dwell.since(dwell.times_s[-1] - _OVERSTAY_S))
        if not _are_spread(dwells):
            return None
        found = survey(dwells, self._wavelength_m, max(self._most, 3))
        self._tracker.update(found.breathers)
        self._all_still = found.strongest is None
        if self._all_still:
            self._tracker.tracks.clear()
        return found

    def _plan(self, found: Survey | None) -> None:
        self._doubts = self._doubts + 1 if found and found.doubtful else 0
        people = len(self._tracker.tracks)
        undecided = 0 < self._doubts <= _MOST_DOUBTS
        if found is None or found.strongest is None or undecided or min(people, self._most) > 1:
            self._step_on()
            return
        main, *others = found.breathers or [found.strongest]
        if not found.breathers:
            self._tracker.keep_one().null_deg = main.null_deg
        wanted_deg = main.null_deg + 90
        if others and abs(main.sensitivity(others[0].null_deg)) > 0.5:
            # Only one person is wanted, so the other is put in their null.
            wanted_deg = others[0].null_deg
        self.phase_request_deg = self._park_deg = _in_half_turn(wanted_deg)

    def _step_on(self) -> None:
        self._park_deg = math.nan
        if math.isfinite(self._front_end.phase_deg):
            self.phase_request_deg = _in_half_turn(self._front_end.phase_deg + _STEP_DEG)

    def _start_again(self) -> None:
        """After a movement the same people are there, but their nulls have to be found again."""
        self._usable_from_s = self._front_end.now_s
        for track in self._tracker.tracks:
            track.breather = track.followed = track.null_deg = None
        self._all_still = False
        self._doubts = 0

    def _is_moving(self, dwells: list[Dwell]) -> bool:
        if not dwells or self._front_end.held_s < _RECOVERY_S or self._front_end.settling_s:
            return False
        speed = float(np.diff(dwells[-1].samples[-8:]).std())
        self._speeds.append(speed)
        # Any one dwell may lie at a null, so the usual speed takes more than one to learn.
        known = len(self._speeds) > 2 * _DWELL_S
        return known and speed > _MOVEMENT * sorted(self._speeds)[int(0.9 * len(self._speeds))]

    def _follow(self, dwells: list[Dwell]) -> list[Evidence]:
        follow([dwell for dwell in dwells if math.isfinite(dwell.phase_deg)], self._tracker.tracks)
        found = []
        for track in self._tracker.tracks:
            # The papers' other methods measure only while the shifter is parked.
            measured = track.confirmed and track.followed and self._options.method == "auto"
            if measured and track.breather:
                vitals = only_rates(_NO_HEART, Estimate(track.breather.rate))
                found.append(self._evidence(track, vitals))
            else:
                faint = track.breather and not track.followed
                found.append(self._evidence(track, None, _FAINT if faint else _SWEEPING))
        return found if found or self._all_still else self._everyone(None, _SWEEPING)

    def _watch(self, parked: Parked, dwells: list[Dwell]) -> list[Evidence]:
        track, echo = self._tracker.keep_one(), self._front_end.echo
        under_way = dwells and dwells[-1].began_s == self._front_end.began_s
        if echo is None or not under_way or self._front_end.settling_s:
            return self._follow(dwells)
        vitals, sweep = parked.step(echo, dwells[-1])
        if sweep:
            self._start_again()
            self._step_on()
        elif vitals is None or (track.followed and not vitals.breath.rate):
            # The estimator needs some seconds at the new setting, which the sweep can fill.
            return self._follow(dwells)
        track.followed = None
        track.confirmed |= bool(vitals and vitals.breath.rate)
        return self._everyone(None, _FADED) if parked.faded else self._everyone(vitals)

    def _everyone(self, vitals: Vitals | None, obstacle: str | None = None) -> list[Evidence]:
        return [self._evidence(t, vitals, obstacle) for t in self._tracker.tracks or [Track(-1)]]

    def _evidence(self, track: Track, vitals: Vitals | None, why: str | None = None) -> Evidence:
        found = Evidence(track.id, vitals, why, distinct=True, waveforms=track.followed)
        found.null_phase_deg = None if track.null_deg is None else _in_half_turn(track.null_deg)
        if self._parked and len(self._tracker.tracks) == 1:
            found.waveforms = self._parked.estimator.waveforms
        return found


def _in_half_turn(phase_deg: float) -> float:
    return _LOWEST_DEG + (phase_deg - _LOWEST_DEG) % 180


def _are_spread(dwells: list[Dwell]) -> bool:
    if len(dwells) < 3:
        return False
    doubled = 2 * np.radians([dwell.phase_deg for dwell in dwells])
    design = np.column_stack((np.ones(len(dwells)), np.cos(doubled), np.sin(doubled)))
    return bool(np.linalg.svd(design, compute_uv=False)[-1] > _LEAST_SPREAD)
