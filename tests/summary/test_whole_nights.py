"""Short simulated nights, from samples through the real monitor to the summary."""

import pytest

from benchmarks.nights import score_night
from drivers.radar import Radar
from drivers.simulator import Person, Scene
from drivers.simulator.night import plan_night
from tests.radars.ranging.couples import PROFILES
from tests.summary.test_stays import stays_in
from tests.truth import watch

LEFT, RIGHT = (-0.35, 0.9, 0), (0.35, 0.9, 0)
VENTILATED = {"unevenness": 0, "sinus_arrhythmia": 0, "heart_jitter": 0.003, "heart_wander": 0.02}
FIRST = {"heart_rate": 54, "respiration_rate": 12}
DOG = {"heart_rate": 92, "respiration_rate": 22, "arrives_s": 150}
# The people, and for each stay its pulse and trips.
BEDS = {
    "side by side": (
        [
            Person(position_m=LEFT, heart_rate=92, respiration_rate=22),
            Person(position_m=RIGHT, heart_rate=80, respiration_rate=20, **VENTILATED),
        ],
        [(80, 0), (92, 0)],
    ),
    "one gets up": (
        [
            Person(position_m=LEFT, heart_rate=82, trips=((90, 60),), **VENTILATED),
            Person(position_m=RIGHT, heart_rate=100, respiration_rate=21),
        ],
        [(82, 1), (100, 0)],
    ),
    "a partner further off": (
        [
            Person(distance_m=0.9, trips=((120, 60),), **FIRST),
            Person(distance_m=1.5, heart_rate=75, respiration_rate=17, arrives_s=40),
        ],
        [(54, 1), (75, 0)],
    ),
    "a dog takes the bed": ([Person(leaves_s=110, **FIRST), Person(**DOG)], [(54, 0), (92, 0)]),
    "a like pulse on the other side": (
        [
            Person(position_m=LEFT, leaves_s=110, **FIRST),
            Person(position_m=RIGHT, arrives_s=160, **FIRST),
        ],
        [(54, 0), (54, 0)],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("bed", BEDS)
def test_each_body_has_a_stay_of_its_own(bed):
    people, expected = BEDS[bed]
    radar = Radar.cw(rate_hz=100, carrier_hz=24e9) if "dog" in bed else PROFILES
    stays = stays_in(watch(Scene(people=people), radar, 280)[0], stay_least_s=60)
    found = sorted((stay.heart_rate.median, stay.times_away) for stay in stays)
    assert found == [(pytest.approx(rate, abs=2), trips) for rate, trips in expected]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_one_stay_with_its_time_and_every_trip_and_pause(seed):
    score = score_night(plan_night(seed, 1800), Radar.cw(rate_hz=100, carrier_hz=24.125e9))
    assert score.faults() == [], score
