"""Who is there: ids, the main subject, and presence that is held after a departure."""

import math
from itertools import count

from vitald.options import Options
from vitald.radars.base import Finding
from vitald.reading import Measurement, Status

# The main subject changes only when another has had the better claim for this long, so that two
# who are about as near or as strong do not take turns.
_TAKEOVER_S = 5
_LEAVING = Measurement(status=Status.POOR_SIGNAL, reason="not yet sure that everyone has left")
_DELAYED = Measurement(status=Status.POOR_SIGNAL, reason="nobody is seen; absence_delay_s runs")


class Company:
    def __init__(self, options: Options, most: int) -> None:
        self.ids: dict[int, int] = {}
        """The id of each track that is present, in order of arrival."""
        self._options = options
        self._most = most
        self._main: Finding | None = None
        self._challenged_s = 0
        self._gone_s = 0

    def step(self, findings: list[Finding]) -> list[Finding]:
        """Those who are present, the main subject first."""
        present = [finding for finding in findings if finding.present]
        if present:
            self._gone_s = 0
        elif self._main:
            present = self._held(self._main, findings)
        present = self._ranked(present)[: self._most]
        self._main = present[0] if present else None
        tracks = [finding.track for finding in present]
        # Whoever is found while the last one is waited for may well be the same person.
        self.ids = {track: number for track, number in self.ids.items() if track in tracks}
        for track in tracks:
            if track not in self.ids:
                self.ids[track] = next(n for n in count(1) if n not in self.ids.values())
        return present

    def forget(self) -> None:
        """The room is hidden, so nothing is known of who is in it."""
        self.ids, self._main = {}, None

    def _held(self, last: Finding, findings: list[Finding]) -> list[Finding]:
        """A person who is lost in one place may be whatever stirs in another."""
        if not self._gone_s and any(finding.present is None for finding in findings):
            return [Finding(last.track, True, _LEAVING)]
        self._gone_s += 1
        waiting = self._gone_s <= self._options.absence_delay_s
        return [Finding(last.track, True, _DELAYED)] if waiting else []

    def _ranked(self, present: list[Finding]) -> list[Finding]:
        rule, arrivals = self._options.main_subject, list(self.ids)

        def seniority(finding: Finding) -> float:
            return arrivals.index(finding.track) if finding.track in arrivals else math.inf

        if rule == "longest":
            return sorted(present, key=seniority)
        if rule == "nearest":
            present = sorted(
                present, key=lambda finding: finding.measurement.distance_m or math.inf
            )
        main = [finding for finding in present if self._main and finding.track == self._main.track]
        challenged = bool(main) and main[0] is not present[0]
        self._challenged_s = self._challenged_s + 1 if challenged else 0
        if 0 < self._challenged_s < _TAKEOVER_S:
            return main + [finding for finding in present if finding is not main[0]]
        return present
