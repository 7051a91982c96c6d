"""Short simulated nights, from samples through the real monitor to the summary."""

import pytest

from benchmarks.nights import score_night
from drivers.radar import Radar
from drivers.simulator.night import plan_night


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_one_stay_with_its_time_and_every_trip_and_pause(seed):
    score = score_night(plan_night(seed, 1800), Radar.cw(rate_hz=100, carrier_hz=24.125e9))
    assert score.faults() == [], score
