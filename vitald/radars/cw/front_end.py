"""Continuous-wave radar, with one channel or with I and Q. It has no range, so one candidate."""

import numpy as np

from drivers.radar import Radar
from vitald.dsp.decimate import Decimator
from vitald.dsp.history import History
from vitald.radars.base import Second
from vitald.radars.view import IqView
from vitald.vitals.echo import HISTORY_S, Echo, decimation

_VIEW_S = 8


class CwFrontEnd:
    def __init__(self, radar: Radar) -> None:
        self._radar = radar
        self._single_channel = radar.frame_shape == (1,)
        self._decimator = Decimator(decimation(radar.rate_hz))
        self._rate_hz = radar.rate_hz / self._decimator.factor
        self._history = History(int(HISTORY_S * self._rate_hz), (1,))

    def step(self, second: Second) -> list[Echo]:
        echo = np.zeros((1, len(second.samples)), np.complex128)
        echo.real = second.samples[:, 0]
        if not self._single_channel:
            echo.imag = second.samples[:, 1]
        self._history.append(self._decimator.feed(echo))
        return [
            Echo(
                track=0,
                samples=self._history.latest(),
                rate_hz=self._rate_hz,
                wavelength_m=self._radar.wavelength_m,
                single_channel=self._single_channel,
            )
        ]

    def view(self) -> IqView:
        points = self._history.latest(int(_VIEW_S * self._rate_hz))[0].copy()
        return IqView(points, self._single_channel)
