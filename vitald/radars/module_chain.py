"""A module that finds its own target and passes on only its phase, such as the MR60BHA2.

The module's word counts one way. Without a target there is no echo to measure, so nobody is there.
With one, the vitals still decide whether it is a person.
"""

from collections.abc import Callable

from drivers.radar import Radar
from vitald.options import Options
from vitald.radars.base import NOBODY, Chain, Evidence, Second, in_zone
from vitald.radars.view import RadarView
from vitald.vitals.estimator import Vitals

# One step of its distance, by which a target at the edge of the zone flickers.
_ZONE_HYSTERESIS_M = 0.06
# No chest moves this far in a second: the module has turned to somebody else.
_JUMP_M = 0.3


class ModuleChain(Chain):
    def __init__(self, radar: Radar, options: Options, make_chain: Callable[[], Chain]) -> None:
        self._radar = radar
        self._zone_m = options.zone_m
        self._needs_distance = bool(options.zone_m or options.zones)
        self._make_chain = make_chain
        self._chain: Chain | None = None
        self._distance_m: float | None = None
        """Of the latest target that was measured."""

    def step(self, second: Second) -> list[Evidence]:
        sighting = second.sighting
        distance_m = sighting.distance_m if sighting else None
        if sighting and not sighting.target:
            return self._unmeasured(NOBODY, "the module has lost its target")
        if self._needs_distance:
            if distance_m is None:
                return self._unmeasured(None, "zones need the module's distance")
            if not in_zone(self._zone_m, distance_m, _ZONE_HYSTERESIS_M if self._chain else 0.0):
                return self._unmeasured(NOBODY, "its target is outside zone_m")
            if abs(distance_m - (self._distance_m or distance_m)) > _JUMP_M:
                self._chain = None
        self._chain, self._distance_m = self._chain or self._make_chain(), distance_m
        found = self._chain.step(second)
        for evidence in found:
            evidence.distance_m, evidence.echo = distance_m, None
            if not evidence.vitals:
                evidence.obstacle = "the module has just found its target"
            elif not self._radar.scale_known:
                evidence.vitals = evidence.vitals._replace(breath_depth_mm=None)
        return found

    def view(self) -> RadarView | None:
        return self._chain.view() if self._chain else None

    def _unmeasured(self, vitals: Vitals | None, obstacle: str) -> list[Evidence]:
        self._chain = None
        return [Evidence(0, vitals, obstacle, self._distance_m)]
