"""The state machine of one track, which makes every claim about it.

With p the probability of a person:

    from        when                                              to
    unknown     p < GONE                                          absent
    unknown     p > CERTAIN, or SURE with movement or a pulse     arrived
    unknown     p > LIKELY for DOUBT_S                            arrived
    unknown     p > SURE where a partner is expected back         arrived
    absent      any of these                                      arrived
    absent      p > MAYBE for DOUBT_S                             unknown
    arrived     a rate is found                                   confirmed
    arrived     the echo is as still as before they came          passed
    passed      it stirs again, or a rate is found                arrived
    passed      p < GONE                                          absent
    arrived     p < LEFT, and unseen for PASSED_S                 absent
    confirmed   p < LEFT, and unseen for FADED_S                  absent
    present     p < GONE, and unseen for DOUBT_S                  absent
    present     unseen for LONGEST_S                              absent

Unseen means without p > MAYBE. Arrived and confirmed are present, and their status is the first of
these that holds:

    moving            the body probably moves
    starting          no rate has been found since they came
    poor_signal       they cannot be measured now, or told from somebody else
    breathing_pause   their breathing has probably paused
    measuring         there is a rate
    poor_signal       otherwise
"""

import math
from enum import Enum, auto
from typing import Any

from vitald.intake.checks import Verdict
from vitald.options import Options
from vitald.radars.base import NOBODY, Evidence
from vitald.reading import Beat, Status, Subject
from vitald.vitals.estimator import Vitals
from vitald.vitals.rates import Estimate

# A wrong `false` turns off the light on a sleeper, so it takes more than a wrong `true` does, and
# more again to give up someone who was there. An emptied room can stay at 0.01, and a faint chest
# that has turned away at 0.02.
LEFT, GONE, MAYBE, SURE = 0.015, 0.03, 0.5, 0.8
# Cloth and fans pass for breathing far more often than for a pulse or an arrival, so breaths alone
# take the second figure to give a first rate, and to begin a visit unless they hold the first.
LIKELY, CERTAIN = 0.9, 0.99
# Longer than an arrival takes to become sure, so that occupancy goes straight from off to on.
DOUBT_S = 20
# After a turn a faint chest takes some seconds to show again, and modules lose a sitter for 10 s.
PASSED_S, FADED_S, LONGEST_S = 2, 12, 600
# A walk is this many times the activity of the empty place, and a breath more than the second
# figure. Both levels are means over the third's seconds, which outlast the rest between breaths.
_WALK, _BREATH, _LEVEL_S = 10.0, 2.0, 5
# A pause is announced as an event, and an echo that fades looks much like one.
_PAUSE_BEGINS = 0.95
# A pause or a movement goes on while it has this much, so that neither flickers.
_GOES_ON = 0.3
# A rate right at a limit wavers to both sides of it, and should not flicker out for that. A share
# of a slow limit is too little, so there the slack is the second figure, per minute.
_LIMIT_SLACK, _LEAST_SLACK = 0.03, 0.3
_PATCHY = "too many samples are lost to time a pulse"

Values = dict[str, Any]
"""Fields of a `Measurement`."""


class State(Enum):
    UNKNOWN = auto()
    ABSENT = auto()
    PASSED = auto()
    ARRIVED = auto()
    CONFIRMED = auto()


class Person:
    def __init__(self, state: State, evidence: Evidence) -> None:
        self.state = state
        self.evidence = evidence
        self.at_rest = NOBODY
        """This second's vitals, if they are surely those of a person at rest."""
        self.calm_s = self._unseen_s = self._doubt_s = self._likely_s = 0
        self._moving = self._paused = self._mixed = False
        self.expected = False
        """This is the place of someone who is away, and whose partner is there."""
        self._empty: float | None = None
        """The activity before they came, if they were seen to come."""
        self._forget_visit()

    def _forget_visit(self) -> None:
        """`copies` says whether they count, and `places` where."""
        self.counted = self.returned = self.placed = False
        self.twin: Person | None = None
        """Another view of the same body."""
        self.own_rate: float | None = None
        """The last heart rate that cannot have been the partner's."""
        self.zones: list[str] = []

    @property
    def present(self) -> bool:
        return self.state is State.CONFIRMED or self.state is State.ARRIVED

    def step(self, evidence: Evidence, verdict: Verdict) -> bool:
        """Returns whether they are present."""
        self.evidence, self.at_rest = evidence, NOBODY
        self._unseen_s += 1
        vitals = evidence.vitals or NOBODY
        self._moving = vitals.moving > (_GOES_ON if self._moving else MAYBE)
        self._paused = vitals.paused > (_GOES_ON if self._paused else _PAUSE_BEGINS)
        self.calm_s = self.calm_s + 1 if vitals.person > SURE and not self._moving else 0
        if evidence.vitals:
            self._mixed = vitals.mixed > (_GOES_ON if self._mixed else SURE)
            self._weigh(vitals, bridged=verdict.patchy or verdict.problem is not None)
        if self.present and self._unseen_s > LONGEST_S:
            self.state = State.ABSENT
        if not self.present:
            self._forget_visit()
        return self.present

    def _weigh(self, vitals: Vitals, bridged: bool) -> None:
        p, heart, breath = vitals.person, vitals.model_heart.rate, vitals.model_breath.rate
        if bridged and not (self.present or (breath and p > CERTAIN)):
            p = min(p, MAYBE)  # Bridges turn noise into slow motion, so only breaths count.
        self._doubt_s = self._doubt_s + 1 if p > MAYBE else 0
        self._likely_s = self._likely_s + 1 if p > LIKELY else 0
        if p > MAYBE:
            self._unseen_s = 0
        plain = heart or self._moving or self.expected or self._likely_s >= DOUBT_S
        has_rate = (heart and p > SURE) or (breath and p > CERTAIN)
        if self.state is State.PASSED and (has_rate or not self._is_as_if_empty()):
            self.state = State.ARRIVED if p > SURE else State.PASSED
        if self.present:
            wait_s = PASSED_S if self.state is State.ARRIVED else FADED_S
            if p < GONE and self._unseen_s > (wait_s if p < LEFT else DOUBT_S):
                self.state = State.ABSENT
        elif p < GONE:
            self.state = State.ABSENT
        elif self.state is not State.PASSED and p > (SURE if plain else CERTAIN):
            self._empty = self._before_walk() if self.state is State.ABSENT else None
            self.state = State.ARRIVED
        elif self.state is State.ABSENT and self._doubt_s > DOUBT_S:
            self.state = State.UNKNOWN
        if self.state is State.ARRIVED and (has_rate or self._is_as_if_empty()):
            self.state = State.CONFIRMED if has_rate else State.PASSED
        if self.state is State.CONFIRMED and self.calm_s:
            self.at_rest = vitals

    def _before_walk(self) -> float | None:
        if not self.evidence.echo:
            return None
        activity = self.evidence.echo.activity()
        level = float(activity[:_LEVEL_S].mean())
        return level if activity.max() > _WALK * level else None

    def _is_as_if_empty(self) -> bool:
        if self._empty is None or not self.evidence.echo:
            return False
        return bool(self.evidence.echo.activity()[-_LEVEL_S:].mean() < _BREATH * self._empty)

    def values(self, options: Options, verdict: Verdict, t: int, crowded: bool) -> Values:
        """What is said of someone who is present. `crowded` is too near to somebody else."""
        evidence, vitals = self.evidence, self.at_rest
        said: Values = {"distance_m": _rounded(evidence.distance_m, 2)}
        crowded |= self._mixed and evidence.position_m is not None
        said["mixed"] = crowded or evidence.mixed or self._mixed
        if problem := verdict.problem:
            return said | {"status": problem.status, "reason": problem.reason}
        if self._moving:
            status, reason = Status.MOVING, "the body is moving"
        elif self.state is State.ARRIVED:
            status, reason = Status.STARTING, "waiting for breaths and beats"
        elif crowded:
            status, reason = Status.POOR_SIGNAL, "two people are too close to be told apart"
        elif vitals is NOBODY:
            status, reason = Status.POOR_SIGNAL, "not sure that this is a person"
            reason = evidence.obstacle or reason
        else:
            breath = Estimate(doubt="the chest is still") if self._paused else vitals.breath
            heart = Estimate(doubt=_PATCHY) if verdict.patchy else vitals.heart
            if not (
                no_breath := _add_rate(said, "respiration", breath, options.respiration_limits)
            ):
                said["breath_depth_mm"] = _rounded(vitals.breath_depth_mm, 2)
            if not (no_heart := _add_rate(said, "heart", heart, options.heart_limits)):
                said["beats"] = tuple(Beat(round(t + b.t, 3), b.interval_ms) for b in vitals.beats)
                said["hrv_rmssd_ms"] = _rounded(vitals.hrv_rmssd_ms, 1)
                said["hrv_sdnn_ms"] = _rounded(vitals.hrv_sdnn_ms, 1)
            status = Status.POOR_SIGNAL if no_breath and no_heart else Status.MEASURING
            status = Status.BREATHING_PAUSE if self._paused and not verdict.patchy else status
            reason = "; ".join(dict.fromkeys(filter(None, (no_breath, no_heart))))
        if verdict.clipped and reason:
            # The model has weighed what clipping did to the rates that are left.
            status = Status.POOR_SIGNAL if status is Status.STARTING else status
            reason = verdict.clipped
        return said | {"status": status, "reason": reason or None}

    def as_subject(self, id: int, values: Values) -> Subject:
        at_m = self.evidence.position_m
        at_m = at_m and (round(at_m[0], 2), round(at_m[1], 2), round(at_m[2], 2))
        zone, null_deg = next(iter(self.zones), None), self.evidence.null_phase_deg
        return Subject(id=id, position_m=at_m, null_phase_deg=null_deg, zone=zone, **values)


def _rounded(value: float | None, decimals: int) -> float | None:
    scale: int = 10**decimals  # Rounding to a whole number is several times as quick.
    return None if value is None or not math.isfinite(value) else round(value * scale) / scale


def _add_rate(said: Values, name: str, estimate: Estimate, limits: tuple[float, float]) -> str:
    """Returns why there is none."""
    rate, (low, high) = estimate.rate, limits
    if rate is None or not math.isfinite(rate):
        return estimate.doubt or f"no clear {name} rate"
    if not low - max(_LIMIT_SLACK * low, _LEAST_SLACK) <= rate <= high * (1 + _LIMIT_SLACK):
        said[f"withheld_{name}_rate"] = _rounded(rate, 1)
        return f"the {name} rate is outside {low:g} to {high:g}"
    said[f"{name}_rate"] = _rounded(rate, 1)
    said[f"{name}_confidence"] = _rounded(estimate.confidence, 2)
    return ""
