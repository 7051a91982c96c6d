"""Runs the code that measures live over a whole recording of one place."""

from collections.abc import Iterator

import numpy as np

from drivers.radar import Radar
from vitald.options import Options
from vitald.radars.base import Second
from vitald.radars.cw.front_end import CwFrontEnd
from vitald.radars.ranging.front_end import RangingFrontEnd
from vitald.vitals.measure.measurer import Measurer, Measures


def measures(radar: Radar, samples: np.ndarray, first_s: int = 0) -> Iterator[tuple[int, Measures]]:
    """Each second from `first_s` on that can be measured, with its measures."""
    front_end = CwFrontEnd(radar) if radar.kind == "iq" else RangingFrontEnd(radar, Options())
    measurer = Measurer()
    edges = np.ceil(np.arange(int(len(samples) / radar.rate_hz) + 1) * radar.rate_hz - 1e-6)
    for second in range(1, len(edges)):
        (found,) = front_end.step(Second(samples[int(edges[second - 1]) : int(edges[second])]))
        if second >= first_s and found.echo and (measured := measurer.step(found.echo)):
            yield second, measured
