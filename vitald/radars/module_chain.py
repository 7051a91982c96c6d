"""A module that finds its own target and passes on only its phase, such as the MR60BHA2.

The module's word counts one way. Without a target there is no echo to measure, so nobody is there.
With one, the vitals still decide whether it is a person.
"""

from collections.abc import Callable
from dataclasses import replace

from drivers.radar import Radar
from vitald.radars.base import Chain, Finding, Second
from vitald.radars.view import View
from vitald.reading import Measurement, Status

# Owners' logs have a seated person lost for 10 s, and a target seen in an empty room for 3 s.
_DROPOUT_S = 12
# After a dropout measuring starts again, and may take this long to find the person.
_REFINDING_S = 40
_LOST = Measurement(status=Status.POOR_SIGNAL, reason="the module has lost its target")
_REFINDING = Measurement(status=Status.STARTING, reason="the module has its target again")


class ModuleChain:
    phase_request_deg: float | None = None

    def __init__(self, radar: Radar, make_chain: Callable[[], Chain]) -> None:
        self._radar = radar
        self._make_chain = make_chain
        self._chain = make_chain()
        self._held: list[Finding] = []
        """Those who have stayed long enough to be waited for, should the module lose them."""
        self._seen_s = 0
        self._unseen_s = 0
        self._missed_s = 0
        """Since the module lost those who are held, if they have not been found again."""

    def step(self, second: Second) -> list[Finding]:
        sighting = second.sighting
        if sighting and not sighting.target:
            return self._without_target()
        findings = self._chain.step(second)
        self._seen_s, self._unseen_s = self._seen_s + 1, 0
        present = [found for found in findings if found.present]
        if self._seen_s > _DROPOUT_S and (present or not 0 < self._missed_s < _REFINDING_S):
            self._held, self._missed_s = present, 0
        elif self._missed_s:
            self._missed_s += 1
            findings = present or self._waited_for(_REFINDING) or findings
        distance_m = sighting.distance_m if sighting else None
        return [self._completed(found, distance_m) for found in findings]

    def view(self) -> View:
        return self._chain.view()

    def _without_target(self) -> list[Finding]:
        if self._seen_s:
            self._chain = self._make_chain()
        self._seen_s, self._unseen_s = 0, self._unseen_s + 1
        self._missed_s += 1
        if self._unseen_s > _DROPOUT_S or self._missed_s > _REFINDING_S:
            self._held = []
        return self._waited_for(_LOST)

    def _waited_for(self, measurement: Measurement) -> list[Finding]:
        return [replace(found, measurement=measurement) for found in self._held]

    def _completed(self, finding: Finding, distance_m: float | None) -> Finding:
        measurement = finding.measurement
        if finding.present:
            measurement = replace(measurement, distance_m=distance_m)
        if not self._radar.scale_known:
            measurement = replace(measurement, breath_depth_mm=None)
        return replace(finding, measurement=measurement)
