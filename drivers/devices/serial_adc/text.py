"""From lines of text to samples. There is no checksum, so each line is held against the others."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from drivers.base import DriverError
from drivers.links.sample_queue import Row, SampleQueue
from drivers.links.unclocked.stamps import Stamps, rises
from firmware_interfaces.adc_lines import Line

PROOF_LINES = 16
"""So many lines, nearly all alike, are the stream itself and no longer its banner."""
_ALIKE = 0.75
# A lost digit moves a value by most of its size. Neither noise nor a chest moves one sample, and
# that one only, by this many usual steps and this share of its size.
_SPIKE_STEPS = 12
_SPIKE_SHARE = 0.1
_STEP_MEMORY = 32


class Shape(NamedTuple):
    labels: tuple[bytes, ...]
    columns: int

    @classmethod
    def settled(cls, lines: Sequence[Line | None]) -> "Shape | None":
        """That of the latest lines, once they have one."""
        counts = Counter(cls(line[0], len(line[1])) for line in lines[-PROOF_LINES:] if line)
        return next((shape for shape in counts if counts[shape] >= _ALIKE * PROOF_LINES), None)

    def rows(self, lines: Sequence[Line | None]) -> list[Row]:
        return [line[1] for line in lines if line and (line[0], len(line[1])) == self]


def find_stamps(rows: Sequence[Row], timestamp: bool | None) -> Stamps | None:
    """Those of the first column, if it has any. Senseless columns raise `ValueError`."""
    columns = len(rows[0])
    if timestamp is None and columns != 2:
        timestamp = columns > 2
    if columns - bool(timestamp) not in (1, 2):
        raise ValueError(
            "expected one or two values on a line, after a timestamp if there is one, found "
            f"{columns} in all: change what the sketch prints, or the timestamp setting"
        )
    column = [row[0] for row in rows]
    if timestamp is False or not rises(column):
        if timestamp:
            raise ValueError(
                f"expected the first of {columns} values to be a timestamp, but it does not rise: "
                "print the time first, or one or two values alone"
            )
        return None
    stamps = Stamps.learn(column)
    return stamps if timestamp or stamps.steady else None


class TextStream:
    """Puts the lines that fit in a queue, and counts the others as lost samples.

    A line that jumps in time or value is held back until the next one shows whether the stream
    went with it.
    """

    def __init__(
        self,
        shape: Shape,
        stamps: Stamps | None,
        rails: tuple[float, float] | None,
        first_rows: Sequence[Row],
        queue: SampleQueue,
    ) -> None:
        self.channels = shape.columns - (stamps is not None)
        self._shape = shape
        self._stamps = stamps
        self._rails = rails
        self._queue = queue
        values = [row[-self.channels :] for row in first_rows]
        steps = [math.dist(*pair) for pair in pairwise(values)]
        self._usual_step = median(steps)
        self._finest_step = min(filter(None, steps), default=math.inf)
        """A quiet signal usually moves by nothing, and then one count must not pass for a leap."""
        self._last: Row | None = None
        self._held: Row | None = None
        self._spoilt = 0
        """Damaged lines since the last one that was taken or held."""

    def feed(self, lines: Sequence[Line | None]) -> None:
        for line in lines:
            if line and (line[0], len(line[1])) == self._shape and self.in_range(line[1]):
                self._consider(line[1])
            elif line is None or (line[1] and not self._is_remark(line)):
                self._spoilt += 1

    def _is_remark(self, line: Line) -> bool:
        """Such as `temperature: 21`, which a sketch prints besides its samples."""
        return bool(line[0]) and not set(line[0]) & set(self._shape.labels)

    def in_range(self, row: Row) -> bool:
        if self._rails is None:
            return True
        values = row[-self.channels :]
        return self._rails[0] <= min(values) and max(values) <= self._rails[1]

    def _consider(self, row: Row) -> None:
        held, self._held = self._held, None
        if held is not None:
            if self._bears_out(held, row):
                self._take(held)
            else:
                self._spoilt += 1
        if self._last is not None and not self._jumps(self._last, row):
            self._take(row)
        else:
            self._held = row

    def _jumps(self, last: Row, row: Row) -> bool:
        if self._stamps is not None and self._stamps.missing(last[0], row[0]) != 0:
            return True
        return self._leaps(last, row)

    def _leaps(self, last: Row, row: Row) -> bool:
        before = last[-self.channels :]
        step = math.dist(before, row[-self.channels :])
        usual = max(self._usual_step, self._finest_step)
        return step > _SPIKE_STEPS * usual and step > _SPIKE_SHARE * min(map(abs, before))

    def _bears_out(self, held: Row, row: Row) -> bool:
        last = self._last
        if last is None:
            return not self._jumps(held, row)
        if self._stamps is not None:
            onward = self._stamps.missing(held[0], row[0])
            went_back = self._stamps.missing(last[0], held[0]) is None
            if onward is None or (went_back and onward):
                return False
        values = slice(-self.channels, None)
        came_back = 2 * math.dist(last[values], row[values]) < math.dist(held[values], row[values])
        return not (self._leaps(last, held) and came_back)

    def _take(self, row: Row) -> None:
        values = row[-self.channels :]
        if (last := self._last) is not None:
            step = math.dist(last[-self.channels :], values)
            self._usual_step += (step - self._usual_step) / _STEP_MEMORY
            self._finest_step = min(self._finest_step, step or math.inf)
            lost = self._spoilt if self._stamps is None else self._stamps.missing(last[0], row[0])
            if lost is None:
                raise DriverError(
                    f"the timestamps jumped from {last[0]:.15g} to {row[0]:.15g}, so the board has "
                    "restarted: check its power, or set timestamp: false if these are samples"
                )
            self._queue.lose(lost)
        self._spoilt = 0
        self._last = row
        self._queue.extend([values])
