"""Two people on one CW channel.

The usual estimator has the last word until two hearts are beyond doubt, so one person is measured
as if nobody else were expected.
"""

import math
from dataclasses import dataclass, replace

from drivers.radar import Radar
from vitald.radars.base import Chain, Evidence, Second, only_rates
from vitald.radars.cw.front_end import CwFrontEnd
from vitald.radars.two_hearts.tracker import SHORTEST_WINDOW_S, WINDOW_S, Heart, TwoHearts
from vitald.radars.view import RadarView
from vitald.vitals.echo import Echo
from vitald.vitals.estimator import Estimator, Vitals
from vitald.vitals.rates import Estimate

# Windows that are closer than the first of these tell nothing new. The others are for a pair that
# is beyond doubt, and for someone who is plainly alone.
_EVERY_S, _PAIR_EVERY_S, _ALONE_EVERY_S = 3, 6, 24
# The model's probability of two bodies, under which someone may be plainly alone.
_UNMIXED = 0.05
# A heart that goes unseen keeps its track for this long, which outlasts a movement's window.
_REMEMBERED_S = 25
# Between two sightings a heart is taken to change by less than this, per minute.
_SAME_HEART = 8.0
_SURE = 0.85
# Two people who breathe 12 and 18 times a minute repeat together 6 times.
_COMMON_BREATH_RATE = 7.5
# A shorter movement is a twitch, which the window can carry.
_DISTURBING_S = 3

_MIXTURE = Estimate(doubt="this may be a mixture of two people")
_HIDDEN = Estimate(doubt="this heart is hidden for now")
_SHARED = Estimate(doubt="two people share the channel, and nothing shows whose breathing is whose")


@dataclass
class _Track:
    id: int
    heart: Heart
    unseen_s: int = 0


class SharedChannelChain(Chain):
    def __init__(self, radar: Radar) -> None:
        self._front_end = CwFrontEnd(radar)
        self._estimator = Estimator()
        self._hearts = TwoHearts()
        self._seen: list[Heart] = []
        self._pair: list[_Track] = []
        self._lone_track = 0
        self._lone_rate: float | None = None
        self._still_s = self._moving_s = self._waited_s = 0

    def step(self, second: Second) -> list[Evidence]:
        echo = self._front_end.feed(second.samples)
        vitals = self._estimator.step(echo, only_movement=bool(self._pair))
        moving = vitals.moving if vitals else 0.0
        self._follow_movement(moving > 0.5)
        self._follow_hearts(echo, self._wait_s(vitals))
        if self._pair:  # Their waveforms are one mixture, which is neither's.
            return [
                Evidence(one.id, only_rates(_rate(one.heart), _SHARED, 1, moving), distinct=True)
                for one in self._pair
            ]
        lone = Evidence(self._lone_track, echo=echo, waveforms=self._estimator.waveforms)
        if vitals:
            lone.vitals = kept = _without_mixtures(vitals, self._sure_hearts(), echo)
            self._lone_rate = kept.heart.rate or self._lone_rate
            lone.mixed = kept.heart is _MIXTURE
        return [lone]

    def view(self) -> RadarView:
        return self._front_end.view()

    def _follow_movement(self, moving: bool) -> None:
        self._moving_s = self._moving_s + 1 if moving else 0
        self._still_s += 1
        if self._moving_s >= _DISTURBING_S:
            self._still_s = 0
            self._hearts, self._seen = TwoHearts(), []
            for track in self._pair:
                track.heart = replace(track.heart, current=False)

    def _sure_hearts(self) -> list[Heart]:
        return [heart for heart in self._seen if heart.current and heart.confidence > _SURE]

    def _wait_s(self, vitals: Vitals | None) -> int:
        if self._still_s < WINDOW_S + 2 * _EVERY_S or not vitals:
            return _EVERY_S
        if len(self._sure_hearts()) == 2:
            return _PAIR_EVERY_S
        agreed = all(abs(one.rate - (vitals.heart.rate or 0)) < _SAME_HEART for one in self._seen)
        alone = agreed and vitals.mixed < _UNMIXED and not (self._pair or self._hearts.suspects_two)
        return _ALONE_EVERY_S if alone else _EVERY_S

    def _follow_hearts(self, echo: Echo, wait_s: int) -> None:
        for track in self._pair:
            # Nobody can be seen while the window fills again.
            track.unseen_s += self._still_s >= SHORTEST_WINDOW_S
        self._waited_s += 1
        if self._still_s < SHORTEST_WINDOW_S or self._waited_s < wait_s:
            return
        self._waited_s = 0
        count = int(min(self._still_s, WINDOW_S) * echo.rate_hz)
        self._seen = hearts = self._hearts.step(echo.samples[0, -count:], echo.rate_hz)
        if self._pair:
            self._match(hearts)
        elif len(hearts) == 2:
            if (lone_rate := self._lone_rate) is not None:
                hearts.sort(key=lambda heart: abs(heart.rate - lone_rate))
            self._pair = [_Track(self._lone_track + n, heart) for n, heart in enumerate(hearts)]

    def _match(self, hearts: list[Heart]) -> None:
        def change(track: _Track, heart: Heart) -> float:
            return abs(track.heart.rate - heart.rate)

        tracks = min(
            (self._pair, self._pair[::-1]), key=lambda order: sum(map(change, order, hearts))
        )
        for track in tracks:
            track.heart = replace(track.heart, current=False)
        for track, heart in zip(tracks, hearts, strict=False):
            if len(hearts) == 2 or change(track, heart) < _SAME_HEART:
                track.heart = heart
                track.unseen_s = 0 if heart.current else track.unseen_s
        if max(track.unseen_s for track in tracks) > _REMEMBERED_S:
            stays = min(tracks, key=lambda track: track.unseen_s)
            self._lone_track, self._lone_rate, self._pair = stays.id, stays.heart.rate, []


def _rate(heart: Heart) -> Estimate:
    return Estimate(heart.rate) if heart.current else _HIDDEN


def _without_mixtures(vitals: Vitals, sure: list[Heart], echo: Echo) -> Vitals:
    """Withhold what the estimator may have made of two people, of whom one is still hidden."""
    if sure and vitals.person < 0.5:
        # Two breaths mixed have no rhythm, so the model may take them for nobody's.
        return only_rates(_MIXTURE, _MIXTURE, sure[0].confidence, vitals.moving)
    # One channel bends two breaths into lines that can pass for a pulse.
    rate, unbacked = vitals.heart.rate, echo.single_channel and vitals.mixed > 0.5 and not sure
    if rate and (unbacked or any(abs(heart.rate - rate) > _SAME_HEART for heart in sure)):
        vitals = vitals._replace(heart=_MIXTURE)
    if not vitals.heart.rate and (vitals.breath.rate or math.inf) < _COMMON_BREATH_RATE:
        vitals = vitals._replace(breath=_MIXTURE)
    return vitals
