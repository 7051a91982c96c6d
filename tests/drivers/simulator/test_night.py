from itertools import pairwise

import numpy as np
import pytest

from drivers.radar import Radar
from drivers.simulator import Simulation
from drivers.simulator.night import NIGHT_S, SHORTEST_NIGHT_S, plan_night


@pytest.mark.parametrize("length_s", [SHORTEST_NIGHT_S, 1800, NIGHT_S])
def test_every_night_has_each_kind_of_event_and_never_two_at_once(length_s):
    for seed in range(100):
        night = plan_night(seed, length_s)
        sleeper = night.sleeper
        assert sleeper.turns and sleeper.trips and sleeper.holds and sleeper.covered
        events = sorted([*sleeper.turns, *sleeper.trips, *sleeper.holds])
        spans = [(night.start_s, 0), *events, (night.end_s, 0)]
        assert all(b - a - length >= 59 for (a, length), (b, _) in pairwise(spans))
        assert 0 < night.start_s < night.end_s < length_s


def test_the_seed_decides_the_night():
    assert plan_night(5) == plan_night(5) != plan_night(6)


def test_the_truth_is_what_the_simulated_body_does():
    night = plan_night(2, 1800)
    (body,) = Simulation(night.scene, Radar.cw(rate_hz=50, carrier_hz=24e9)).bodies
    there = body.away(np.arange(0, 1800, 0.1)) < 0.5
    assert there.sum() / 10 == pytest.approx(night.present_s, abs=0.5)
    assert there.argmax() / 10 == pytest.approx(night.start_s, abs=0.2)
    body.lungs.draw_until(1800)
    rests_s = np.diff(body.lungs.starts_s) - body.lungs.lengths_s[:-1]
    assert rests_s[rests_s > 5] == pytest.approx([length for _, length in night.sleeper.holds])
