"""Frames lost from a recording, found from the time stamps saved beside it."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from drivers.files.clock import Clock

# A host that was merely busy has caught up within this many frames.
_CATCH_UP_FRAMES = 32
_TIMES_PER_BATCH = 4096


def mended(notes: list[str], times_s: Iterable[float], rate_hz: float) -> Iterator[float]:
    """One time for each frame, without the faults of the clock. NaN is an unreadable one."""
    clock = Clock(notes, 1 / rate_hz, _CATCH_UP_FRAMES / rate_hz, 1)
    numbered = ((time_s, number) for number, time_s in enumerate(times_s, 1))
    while True:
        rows = np.array(list(islice(numbered, _TIMES_PER_BATCH))).reshape(-1, 2)
        rows[~np.isfinite(rows)] = -1  # Out of line with any neighbours.
        yield from clock.mend(rows, final=not len(rows))[:, 0].tolist()
        if not len(rows):
            return


def losses(times_s: Iterable[float], rate_hz: float) -> Iterator[tuple[int, int]]:
    """The index of each frame that follows a gap, and how many frames the gap holds.

    Stamps are often those of arrival, and so late by a varying time. A loss shows as a step in
    the least lateness, which a stall does not leave behind.
    """
    lateness = (time_s * rate_hz - index for index, time_s in enumerate(times_s))
    ahead = deque(islice(lateness, _CATCH_UP_FRAMES))
    behind: deque[float] = deque(maxlen=_CATCH_UP_FRAMES)
    index = 0
    while ahead:
        if behind and ahead[0] - behind[-1] > 0.5:
            lost = round(min(ahead) - min(behind))
            if lost > 0:
                yield index, lost
                behind.clear()
        behind.append(ahead.popleft())
        ahead.extend(islice(lateness, 1))
        index += 1
