"""Li's experiments, simulated, through the whole monitor."""

import numpy as np
import pytest

from drivers.simulator.presets import PRESETS
from tests.radars.imaging.rooms import MIMO, PAPER_SEATS_M, make_radar
from tests.truth import Tally, true_rates, watch
from vitald.options import Options
from vitald.reading import Status

PAPER = PRESETS["through_wall"].scene
DURATION_S = 50
FIRST_SCORED_S = 25


def rmse(tally):
    return np.sqrt(np.mean(tally.errors**2))


def trial(seats_m, seed):
    """Seed 0 has the preset's rates, and the others have random ones."""
    rng, people = np.random.default_rng(seed), []
    for person, seat_m in zip(PAPER.people, seats_m, strict=True):
        rates = {"heart_rate": rng.uniform(55, 100), "respiration_rate": rng.uniform(10, 24)}
        people.append(person.model_copy(update={"position_m": seat_m, **(rates if seed else {})}))
    return PAPER.model_copy(update={"people": tuple(people), "seed": seed})


def score_room(radar, seats_m, method, seeds):
    heart, respiration, worst_m = Tally(floor=5), Tally(floor=2), 0.0
    for seed in seeds:
        readings, simulation = watch(
            trial(seats_m, seed), radar, DURATION_S, Options(method=method)
        )
        assert len({subject.id for reading in readings for subject in reading.subjects}) == 3
        truths = [true_rates(simulation, DURATION_S, person) for person in range(3)]
        for reading in readings[FIRST_SCORED_S - 1 :]:
            subjects = sorted(reading.subjects, key=lambda subject: subject.position_m)
            for subject, seat_m, (beats, breaths) in zip(subjects, seats_m, truths, strict=True):
                worst_m = max(worst_m, abs(np.subtract(subject.position_m, seat_m)).max())
                heart.add(subject.heart_rate, beats[reading.t])
                respiration.add(subject.respiration_rate, breaths[reading.t])
    return heart, respiration, worst_m


@pytest.mark.slow
@pytest.mark.accuracy
@pytest.mark.parametrize("method", ["auto", "vmd"])
@pytest.mark.parametrize("wall", [True, False], ids=["wall", "no_wall"])
def test_three_people_as_in_the_paper(wall, method):
    seats_m = PAPER_SEATS_M[0 if wall else 1]
    heart, respiration, worst_m = score_room(make_radar(wall=wall), seats_m, method, range(3))
    print(f"positions within {worst_m:.2f} m")
    print(f"respiration RMSE {rmse(respiration):.2f}, {respiration}")
    print(f"heart RMSE {rmse(heart):.2f}, {heart}")
    assert worst_m <= 0.12
    assert rmse(respiration) < 1 and respiration.coverage > 0.8
    assert rmse(heart) < 3 and heart.coverage > 0.7


def test_nobody_is_found_in_the_empty_scene():
    readings, _ = watch(PAPER.model_copy(update={"people": ()}), MIMO, 40)
    assert not any(reading.subjects or reading.presence for reading in readings)
    assert readings[-1].status == Status.ABSENT
