"""Numbered samples that wait to become blocks. A gap is a jump in their numbers."""

from collections import deque
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from drivers.base import Block, Labels, Samples

Row: TypeAlias = Sequence[float]
Rows: TypeAlias = Sequence[Row] | Samples


class SampleQueue:
    def __init__(self, dtype: DTypeLike | None = None) -> None:
        self.taken = 0
        """Samples since the first one, lost ones included."""
        self._dtype = dtype
        self._runs: deque[tuple[int, Rows, Labels]] = deque()
        self._count = self._popped = 0

    def __len__(self) -> int:
        return self._count

    def extend(self, rows: Rows, labels: Labels = (None, False, None)) -> None:
        self._runs.append((self.taken, rows, labels))
        self.taken += len(rows)
        self._count += len(rows)

    def lose(self, count: int) -> None:
        """Note a gap before the next sample. Nothing can be missing before the first."""
        self.taken += count if self.taken else 0

    def drop(self, count: int) -> None:
        """Turn the oldest samples into a gap."""
        while count > 0:
            count -= len(self._shift(count))

    def forget_before(self, position: int, also_lost: int) -> None:
        """Turn the samples that wait before `position` into a gap, and widen it."""
        while self._runs and self._runs[0][0] < position:
            self._shift(position - self._runs[0][0])
        self._runs = deque((start + also_lost, rows, labels) for start, rows, labels in self._runs)
        self.taken += also_lost

    def pop(self, most: int) -> Block:
        """The oldest samples, up to a gap or a change of label."""
        start, _, labels = self._runs[0]
        parts, end = [], start
        while end < start + most and self._runs and self._runs[0][::2] == (end, labels):
            parts.append(self._shift(start + most - end))
            end += len(parts[-1])
        lost, self._popped = start - self._popped, end
        return Block(np.concatenate(parts, dtype=self._dtype), start, lost, *labels)

    def _shift(self, most: int) -> Rows:
        start, rows, labels = self._runs.popleft()
        if len(rows) > most:
            self._runs.appendleft((start + most, rows[most:], labels))
            rows = rows[:most]
        self._count -= len(rows)
        return rows
