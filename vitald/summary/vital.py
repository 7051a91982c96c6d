"""Quantiles of any number of values, in memory that depends only on their range."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate

from vitald.summary.stays import Figures

# A median stands for a stay only if it rests on this many seconds, and this share of the stay.
_LEAST_VALUES, _LEAST_COVERAGE = 30, 0.05


@dataclass
class Vital:
    counts: Counter[float] = field(default_factory=Counter)
    """Of each value, to a tenth."""
    withheld: Counter[float] = field(default_factory=Counter)
    """Those that a limit kept from being published. Without them the quantiles would be biased."""
    lowest: float | None = None

    def total(self) -> int:
        return self.counts.total() + self.withheld.total()

    def add(self, value: float | None, withheld: float | None = None) -> None:
        if value is not None:
            self.counts[round(value, 1)] += 1
        elif withheld is not None:
            self.withheld[round(withheld, 1)] += 1

    def quantile(self, share: float) -> float:
        counts = self.counts + self.withheld
        values = sorted(counts)
        ranks = list(accumulate(counts[value] for value in values))
        index = share * (ranks[-1] - 1)
        return sum(values[bisect_right(ranks, at)] for at in (index, index + 0.5)) / 2

    def median(self) -> float | None:
        return self._published(self.quantile(0.5)) if self.counts else None

    def lower(self, median: float | None) -> None:
        if median is not None and (self.lowest is None or median < self.lowest):
            self.lowest = median

    def figures(self, present_s: int) -> Figures:
        coverage = self.counts.total() / present_s
        if self.counts.total() < _LEAST_VALUES or coverage < _LEAST_COVERAGE:
            return Figures(None, None, round(coverage, 2))
        return Figures(self.median(), self._published(self.lowest), round(coverage, 2))

    def _published(self, figure: float | None) -> float | None:
        """None for a figure that lies among the withheld values."""
        if figure is None or not min(self.counts) <= round(figure, 1) <= max(self.counts):
            return None
        return round(figure, 1)
