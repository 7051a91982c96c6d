"""A vacant place is measured less, which must not delay whoever comes."""

import numpy as np
import pytest

from drivers.simulator import Simulation
from tests.vitals.scenes import empty_room, radar, sitting
from vitald import Monitor
from vitald.vitals.measure.movement import Movement


def walks_in(seed):
    return Simulation(sitting(seed, arrives_s=70 + seed), radar()).read_seconds(130)


def fades_in(seed):
    """With no walk, and with an echo little above the noise."""
    echo = Simulation(sitting(seed), radar()).read_seconds(200)
    echo -= echo.mean(axis=0)
    echo *= np.clip((np.arange(len(echo)) / 80 - 70 - seed) / 3, 0, 1)[:, None]
    noise = Simulation(empty_room("noise", seed), radar()).read_seconds(200)
    return noise + 10 * echo * noise.std(axis=0).mean() / abs(echo).max()


def first_present_s(samples):
    readings = Monitor(radar()).feed(samples)
    assert readings[68].presence is False
    return next(reading.t for reading in readings if reading.presence)


@pytest.mark.parametrize("seed", range(0, 10, 2))
@pytest.mark.parametrize(("coming", "most_late_s"), [(walks_in, 0), (fades_in, 2)])
def test_someone_is_found_as_soon_as_if_every_second_were_measured(
    monkeypatch, coming, most_late_s, seed
):
    found_s = first_present_s(coming(seed))
    monkeypatch.setattr(Movement, "stirs", lambda _: True)
    assert 70 + seed < found_s <= first_present_s(coming(seed)) + most_late_s
