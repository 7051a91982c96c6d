"""Decoded samples that wait to become blocks, with the gaps between them."""

from collections import deque
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from drivers.base import Samples

Row: TypeAlias = Sequence[float]


class SampleQueue:
    def __init__(self, dtype: DTypeLike = np.float64) -> None:
        self._dtype = dtype
        self.taken = 0
        """Samples since the first one, lost ones included."""
        self._runs: deque[tuple[int, Samples]] = deque()
        """Each with the number lost before it."""
        self._lost = 0

    def __bool__(self) -> bool:
        return bool(self._runs)

    def add(self, row: Row | Samples) -> None:
        self.extend(np.array([row]))

    def extend(self, rows: Samples) -> None:
        self._runs.append((self._lost, rows))
        self._lost = 0
        self.taken += len(rows)

    def lose(self, count: int) -> None:
        """Note a gap before the next sample. Nothing can be missing before the first."""
        if self.taken:
            self._lost += count
            self.taken += count

    def forget_before(self, position: int, also_lost: int) -> None:
        """Turn the samples that wait before `position` into a gap, and widen it."""
        start = self.taken - self._lost - sum(lost + len(rows) for lost, rows in self._runs)
        self.taken += also_lost
        passed = 0
        while self._runs:
            lost, rows = self._runs.popleft()
            passed += lost
            if (cut := max(0, position - start - passed)) < len(rows):
                self._runs.appendleft((passed + cut + also_lost, rows[cut:]))
                return
            passed += len(rows)
        self._lost += passed + also_lost

    def pop(self, most: int) -> tuple[Samples, int]:
        """The oldest unbroken samples, and how many were lost before them."""
        lost = self._runs[0][0]
        parts: list[Samples] = []
        while most and self._runs and not (parts and self._runs[0][0]):
            rows = self._runs.popleft()[1]
            if len(rows) > most:
                self._runs.appendleft((0, rows[most:]))
            parts.append(rows[:most])
            most -= len(parts[-1])
        return np.concatenate(parts, dtype=self._dtype), lost
