"""Two people on one CW channel.

The usual watcher has the last word until two hearts are beyond doubt, so one person is measured
as if nobody else were expected.
"""

import math
from dataclasses import dataclass, replace

from drivers.radar import Radar
from vitald.options import Options
from vitald.radars.base import Finding, Second
from vitald.radars.cw.front_end import CwFrontEnd
from vitald.radars.two_hearts.tracker import SHORTEST_WINDOW_S, WINDOW_S, Heart, TwoHearts
from vitald.radars.view import View
from vitald.reading import Measurement, Status
from vitald.vitals.echo import Echo
from vitald.vitals.status import within
from vitald.vitals.watcher import Watcher

# Windows that are closer than this tell nothing new.
_EVERY_S = 3
# A heart that goes unseen is kept as a subject for this long, which outlasts a movement's window.
_REMEMBERED_S = 25
# Between two sightings a heart is taken to change by less than this, per minute.
_SAME_HEART = 8.0
_SURE = 0.85
# Two people who breathe 12 and 18 times a minute repeat together 6 times.
_COMMON_BREATH_RATE = 7.5
# A shorter movement is a twitch, which the window can carry.
_DISTURBING_S = 3
# Below this rate the second harmonic of a heart is not sampled.
_LEAST_RATE_HZ = 8.0

_MIXTURE = "this may be a mixture of two people"


@dataclass
class _Sitter:
    track: int
    heart: Heart
    unseen_s: int = 0


class SharedChannelChain:
    phase_request_deg: float | None = None

    def __init__(self, radar: Radar, options: Options) -> None:
        self._front_end = CwFrontEnd(radar)
        self._watcher = Watcher(options)
        self._limits = options.heart_limits
        self._hearts = TwoHearts()
        self._seen: list[Heart] = []
        self._pair: list[_Sitter] = []
        self._lone_track = 0
        self._lone_rate: float | None = None
        self._still_s = 0
        self._moving_s = 0

    def step(self, second: Second) -> list[Finding]:
        (echo,) = self._front_end.step(second)
        measurement = self._watcher.step(echo)
        self._follow_movement(measurement.status is Status.MOVING)
        self._follow_hearts(echo)
        if self._pair:
            return [Finding(one.track, True, self._measure(one)) for one in self._pair]
        sure = [heart for heart in self._seen if heart.current and heart.confidence > _SURE]
        if sure and self._watcher.present is False:
            # Two breaths mixed have no rhythm, so the watcher may take them for nobody's.
            unclear = Measurement(status=Status.POOR_SIGNAL, reason=_MIXTURE)
            return [Finding(self._lone_track, True, unclear)]
        measurement = _without_mixtures(measurement, sure)
        self._lone_rate = measurement.heart_rate or self._lone_rate
        return [Finding(self._lone_track, self._watcher.present, measurement)]

    def view(self) -> View:
        # The waveforms of two people are one mixture, which is neither's.
        alone = self._watcher.present and not self._pair
        waveforms = [self._watcher.waveforms()] if alone else []
        labelled = tuple(replace(one, subject_id=self._lone_track) for one in waveforms)
        return View(labelled, self._front_end.view())

    def _follow_movement(self, moving: bool) -> None:
        self._moving_s = self._moving_s + 1 if moving else 0
        self._still_s += 1
        if self._moving_s >= _DISTURBING_S:
            self._still_s = 0
            self._hearts, self._seen = TwoHearts(), []
            for sitter in self._pair:
                sitter.heart = replace(sitter.heart, current=False)

    def _follow_hearts(self, echo: Echo) -> None:
        for sitter in self._pair:
            # Nobody can be seen while the window fills again.
            sitter.unseen_s += self._still_s >= SHORTEST_WINDOW_S
        waited_s = self._still_s - SHORTEST_WINDOW_S
        if waited_s < 0 or waited_s % _EVERY_S or echo.rate_hz < _LEAST_RATE_HZ:
            return
        count = int(min(self._still_s, WINDOW_S) * echo.rate_hz)
        self._seen = hearts = self._hearts.step(echo.samples[0, -count:], echo.rate_hz)
        if self._pair:
            self._match(hearts)
        elif len(hearts) == 2:
            if (lone_rate := self._lone_rate) is not None:
                hearts.sort(key=lambda heart: abs(heart.rate - lone_rate))
            self._pair = [_Sitter(self._lone_track + n, heart) for n, heart in enumerate(hearts)]

    def _match(self, hearts: list[Heart]) -> None:
        def change(sitter: _Sitter, heart: Heart) -> float:
            return abs(sitter.heart.rate - heart.rate)

        sitters = min(
            (self._pair, self._pair[::-1]), key=lambda order: sum(map(change, order, hearts))
        )
        for sitter in sitters:
            sitter.heart = replace(sitter.heart, current=False)
        for sitter, heart in zip(sitters, hearts, strict=False):
            if len(hearts) == 2 or change(sitter, heart) < _SAME_HEART:
                sitter.heart = heart
                sitter.unseen_s = 0 if heart.current else sitter.unseen_s
        if max(sitter.unseen_s for sitter in sitters) > _REMEMBERED_S:
            stays = min(sitters, key=lambda sitter: sitter.unseen_s)
            self._lone_track, self._lone_rate, self._pair = stays.track, stays.heart.rate, []

    def _measure(self, sitter: _Sitter) -> Measurement:
        if self._moving_s:
            return Measurement(status=Status.MOVING, reason="one of the two is moving")
        heart = sitter.heart
        if not heart.current:
            return Measurement(status=Status.POOR_SIGNAL, reason="this heart is hidden for now")
        if not within(heart.rate, self._limits):
            reason = "the heart rate is outside heart_limits"
            return Measurement(status=Status.POOR_SIGNAL, reason=reason)
        return Measurement(
            status=Status.MEASURING,
            reason="two people share the channel, and nothing shows whose breathing is whose",
            heart_rate=heart.rate,
            heart_confidence=heart.confidence,
        )


def _without_mixtures(measurement: Measurement, sure: list[Heart]) -> Measurement:
    """Withhold what the watcher may have made of two people, of whom one is still hidden."""
    kept, rate = measurement, measurement.heart_rate
    if rate and any(abs(heart.rate - rate) > _SAME_HEART for heart in sure):
        kept = replace(kept, heart_rate=None, heart_confidence=None)
    if not kept.heart_rate and (kept.respiration_rate or math.inf) < _COMMON_BREATH_RATE:
        kept = replace(
            kept, respiration_rate=None, respiration_confidence=None, breath_depth_mm=None
        )
    if kept is measurement:
        return measurement
    emptied = kept.status is Status.MEASURING and not (kept.heart_rate or kept.respiration_rate)
    return replace(kept, status=Status.POOR_SIGNAL if emptied else kept.status, reason=_MIXTURE)
