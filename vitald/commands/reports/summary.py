"""A whole recording in a few lines, kept in memory that does not grow with its length."""

import math
from collections import Counter
from collections.abc import Iterator

from vitald.reading import Reading, Status
from vitald.summary.tally import Moment, Tally
from vitald.summary.vital import Vital

# A recording this short that gives no rate may simply have ended before the first was due.
_FIRST_RATE_S = 25
# An interval that begins further than this from the end of the last one does not follow it.
# It is well under any beat, and well over any error of timing.
_ADJOINING_S = 0.15


class Summary:
    """Of the main subject."""

    def __init__(self) -> None:
        self._tally = Tally((None, 1), Moment(0, 0), Moment(0, 0))
        self._heart, self._respiration, self._rmssd = self._tally.vitals.values()
        self._statuses: Counter[Status] = Counter()
        self._lost_samples, self._runs_of_beats, self._last_beat_s = 0, 0, -math.inf

    def add(self, reading: Reading) -> None:
        self._heart.add(reading.heart_rate, reading.withheld_heart_rate)
        self._respiration.add(reading.respiration_rate, reading.withheld_respiration_rate)
        self._rmssd.add(reading.hrv_rmssd_ms)
        if reading.presence:
            self._tally.add(Moment(reading.t, reading.t), reading, in_company=False)
        self._statuses[reading.status] += 1
        self._lost_samples += reading.lost_samples
        for beat in reading.beats:
            apart_s, self._last_beat_s = beat.t - self._last_beat_s, beat.t
            self._runs_of_beats += abs(apart_s - beat.interval_ms / 1000) > _ADJOINING_S

    def notes(self, form: str) -> Iterator[str]:
        """What the output in this format does not show."""
        seconds = self._statuses.total()
        if seconds < _FIRST_RATE_S and not (self._heart.counts or self._respiration.counts):
            length = f"{seconds} s of signal" if seconds else "under a second of signal"
            yield f"too short for any rate: {length}, and a rate takes up to {_FIRST_RATE_S} s"
        if form.endswith("intervals") and not self._runs_of_beats:
            yield "no beat interval was certain"
        elif form == "intervals" and (gaps := self._runs_of_beats - 1):
            yield (
                f"gaps where doubtful beats were left out: {gaps}; an HRV tool will take the "
                "intervals on either side for neighbours, unless you give --format timed-intervals"
            )

    def lines(self) -> list[str]:
        present_s, pauses_s = self._tally.present_s, [one.seconds for one in self._tally.pauses]
        seconds = self._statuses.total()
        longest = f", the longest about {max(pauses_s)} s" if pauses_s else ""
        statuses = [f"{status} {duration(count)}" for status, count in self._statuses.most_common()]
        rows = {
            "Length": duration(seconds),
            "Present": f"{duration(present_s)} ({_percent(present_s, seconds)})",
            "Heart rate": _describe(self._heart, "a minute", seconds),
            "Respiration rate": _describe(self._respiration, "a minute", seconds),
            "RMSSD": _describe(self._rmssd, "ms", seconds) if self._rmssd.counts else "",
            "Breathing pauses": f"{len(pauses_s)}{longest}",
            "Status": ", ".join(statuses),
            "Lost samples": f"{self._lost_samples:,}" if self._lost_samples else "",
        }
        return [f"{label:<18}{value}" for label, value in rows.items() if value]


def duration(seconds: int) -> str:
    minutes, rest_s = divmod(seconds, 60)
    parts = zip((*divmod(minutes, 60), rest_s), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def _describe(vital: Vital, unit: str, seconds: int) -> str:
    if not (counts := vital.counts):
        return "none, coverage 0 %"
    median = vital.median()
    return (
        f"median {'outside the limits' if median is None else f'{median:.1f}'}, "
        f"range {min(counts):.1f} to {max(counts):.1f} {unit}, "
        f"coverage {_percent(counts.total(), seconds)}"
    )


def _percent(part: int, whole: int) -> str:
    return f"{100 * part / max(whole, 1):.0f} %"
