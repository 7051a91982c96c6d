"""The median of any number of values, in memory that depends only on their range."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate


@dataclass
class Spread:
    counts: Counter[float] = field(default_factory=Counter)
    """Of each value, to a tenth."""

    def add(self, value: float | None) -> None:
        if value is not None:
            self.counts[round(value, 1)] += 1

    def median(self) -> float:
        values, total = sorted(self.counts), self.counts.total()
        ranks = list(accumulate(self.counts[value] for value in values))
        middle = [
            next(value for value, rank in zip(values, ranks, strict=True) if rank > index)
            for index in ((total - 1) // 2, total // 2)
        ]
        return sum(middle) / 2
