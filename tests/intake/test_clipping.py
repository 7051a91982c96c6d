import numpy as np
import pytest

from drivers.simulator import Person, Receiver, Scene, Simulation
from vitald import Radar
from vitald.intake.clipping import Clipping


def counts(seed, rate_hz, gain):
    radar = Radar.cw(rate_hz=rate_hz, carrier_hz=24e9)
    scene = Scene(seed=seed, people=(Person(breath_rest=0.3),), receiver=Receiver(noise=0.002))
    return radar, np.round(gain * Simulation(scene, radar).read_seconds(20)).reshape(20, -1, 2)


@pytest.mark.parametrize("gain", [10, 30, 100, 300, 2000])
@pytest.mark.parametrize("rate_hz", [20, 50, 200])
def test_whole_counts_are_not_clipping(rate_hz, gain):
    for seed in range(4):
        radar, seconds = counts(seed, rate_hz, gain)
        assert not any(map(Clipping(radar).step, seconds))


@pytest.mark.parametrize("gain", [300, 2000])
@pytest.mark.parametrize("rate_hz", [20, 50, 200])
def test_counts_that_hit_a_rail_are(rate_hz, gain):
    radar, seconds = counts(0, rate_hz, gain)
    rails = np.quantile(seconds, 0.7, axis=(0, 1)).round()
    assert sum(map(Clipping(radar).step, np.minimum(seconds, rails))) >= 12
