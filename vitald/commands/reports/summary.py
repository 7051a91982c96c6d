"""A whole recording in a few lines, kept in memory that does not grow with its length."""

from collections import Counter

from vitald.reading import Reading, Status
from vitald.summary.spread import Spread
from vitald.summary.tally import Moment, Tally

# A recording this short that gives no rate may simply have ended before the first was due.
_FIRST_RATE_S = 25


class Summary:
    """Of the main subject."""

    def __init__(self) -> None:
        self.seconds = 0
        self._tally = Tally((None, 1), Moment(0, 0), Moment(0, 0))
        self.heart, self.respiration, self._rmssd = self._tally.vitals.values()
        self._statuses: Counter[Status] = Counter()
        self._lost_samples = 0

    def add(self, reading: Reading) -> None:
        self.seconds += 1
        self.heart.add(reading.heart_rate, reading.withheld_heart_rate)
        self.respiration.add(reading.respiration_rate, reading.withheld_respiration_rate)
        self._rmssd.add(reading.hrv_rmssd_ms)
        if reading.presence:
            self._tally.add(Moment(reading.t, reading.t), reading, in_company=False)
        self._statuses[reading.status] += 1
        self._lost_samples += reading.lost_samples

    def too_short(self) -> str | None:
        """The words for it, if the recording ended before it could give a rate."""
        if self.heart.counts or self.respiration.counts or self.seconds >= _FIRST_RATE_S:
            return None
        length = f"{self.seconds} s" if self.seconds else "under a second"
        return (
            f"too short for any rate: {length} of signal, and a rate takes up to {_FIRST_RATE_S} s"
        )

    def lines(self) -> list[str]:
        present_s, pauses_s = self._tally.present_s, [one.seconds for one in self._tally.pauses]
        longest = f", the longest about {max(pauses_s)} s" if pauses_s else ""
        statuses = [f"{status} {duration(count)}" for status, count in self._statuses.most_common()]
        rows = {
            "Length": duration(self.seconds),
            "Present": f"{duration(present_s)} ({_percent(present_s, self.seconds)})",
            "Heart rate": _describe(self.heart, "a minute", self.seconds),
            "Respiration rate": _describe(self.respiration, "a minute", self.seconds),
            "RMSSD": _describe(self._rmssd, "ms", self.seconds) if self._rmssd.counts else "",
            "Breathing pauses": f"{len(pauses_s)}{longest}",
            "Status": ", ".join(statuses),
            "Lost samples": f"{self._lost_samples:,}" if self._lost_samples else "",
        }
        return [f"{label:<18}{value}" for label, value in rows.items() if value]


def duration(seconds: int) -> str:
    minutes, rest_s = divmod(seconds, 60)
    parts = zip((*divmod(minutes, 60), rest_s), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def _describe(spread: Spread, unit: str, seconds: int) -> str:
    if not (counts := spread.counts):
        return "none, coverage 0 %"
    median = spread.median()
    return (
        f"median {'outside the limits' if median is None else f'{median:.1f}'}, "
        f"range {min(counts):.1f} to {max(counts):.1f} {unit}, "
        f"coverage {_percent(counts.total(), seconds)}"
    )


def _percent(part: int, whole: int) -> str:
    return f"{100 * part / max(whole, 1):.0f} %"
