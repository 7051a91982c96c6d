"""Continuous-wave radar, with one channel or with I and Q. It has no range, so one candidate."""

import numpy as np

from drivers.base import Samples
from drivers.radar import Radar
from vitald.dsp.decimate import Decimator
from vitald.dsp.history import History
from vitald.radars.base import Evidence, Second
from vitald.radars.view import IqView
from vitald.vitals.echo import HISTORY_S, Echo, decimation

_VIEW_S = 8


class CwFrontEnd:
    def __init__(self, radar: Radar) -> None:
        self._wavelength_m = radar.wavelength_m
        self._single_channel = radar.frame_shape == (1,)
        self._decimator = Decimator(decimation(radar.rate_hz))
        self._rate_hz = radar.rate_hz / self._decimator.factor
        self._history = History(int(HISTORY_S * self._rate_hz), (1,))

    def step(self, second: Second) -> list[Evidence]:
        return [Evidence(0, echo=self.feed(second.samples))]

    def feed(self, samples: Samples) -> Echo:
        echo = np.zeros((1, len(samples)), np.complex128)
        echo.real = samples[:, 0]
        if not self._single_channel:
            echo.imag = samples[:, 1]
        self._history.append(self._decimator.feed(echo))
        return Echo(self._history.latest(), self._rate_hz, self._wavelength_m, self._single_channel)

    def view(self) -> IqView:
        points = self._history.latest(int(_VIEW_S * self._rate_hz))[0].copy()
        return IqView(points, self._single_channel)
