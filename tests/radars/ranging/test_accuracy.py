"""The whole chain on simulated FMCW scenes."""

from collections import Counter

import numpy as np
import pytest

from drivers.simulator import Simulation
from drivers.simulator.scene import Curtain, Fan, Receiver, Scene
from tests.radars.ranging.rooms import FMCW, PULSED, echo_of, render, someone
from tests.truth import Tally, score, true_rates, watch
from vitald import Monitor
from vitald.options import Options

DURATION_S = 60
SEEDS = range(10)


def swaying(seed, noise=0.01):
    person = someone(seed, distance_m=1.1, scatterers=6, sway_m=0.04)
    return Scene(seed=seed, people=(person,), receiver=Receiver(noise=noise))


@pytest.mark.slow
@pytest.mark.accuracy
def test_a_swaying_person():
    heart, respiration = score([(swaying(seed), FMCW) for seed in SEEDS], DURATION_S)
    print(f"heart {heart}; respiration {respiration}")
    assert heart.coverage >= 0.75
    assert heart.mae <= 2


@pytest.mark.slow
@pytest.mark.accuracy
@pytest.mark.parametrize("noise", [0.2, 1.0])
def test_the_choices_of_bins_compared(noise):
    rules = ("combined", "ppd", "pearson", "peak")
    tallies = {(rule, method): Tally(floor=5) for method in ("auto", "fft") for rule in rules}
    for seed in SEEDS[:4]:
        simulation = Simulation(swaying(seed, noise), FMCW)
        samples = simulation.read_seconds(DURATION_S)
        truths, _ = true_rates(simulation, DURATION_S)
        for (rule, method), heart in tallies.items():
            readings = Monitor(FMCW, Options(bin_selection=rule, method=method)).feed(samples)
            for t, truth in truths.items():
                heart.add(readings[t - 1].heart_rate, truth)
    for (rule, method), heart in tallies.items():
        print(f"noise {noise}, {rule}, {method}: heart {heart}")
    # With the paper's estimator, as in the paper.
    right = {rule: (tallies[rule, "fft"].errors < 5).sum() for rule in rules}
    assert right["combined"] >= right["ppd"] > right["pearson"]


@pytest.mark.slow
@pytest.mark.accuracy
def test_two_people_are_found_with_their_own_rates():
    seconds = Counter()
    for seed in SEEDS:
        people = (someone(seed), someone(seed + 100, distance_m=1.5, strength=1 / 3))
        readings, simulation = watch(Scene(seed=seed, people=people), FMCW, DURATION_S)
        truths = [true_rates(simulation, DURATION_S, index) for index in range(2)]
        assert len({subject.id for reading in readings for subject in reading.subjects}) == 2
        for t in truths[0][0]:
            subjects = sorted(readings[t - 1].subjects, key=lambda subject: subject.distance_m)
            found = [s.distance_m for s in subjects] == pytest.approx([0.8, 1.5], abs=0.15)
            measured = found and all(
                subject.heart_rate == pytest.approx(heart[t], abs=5)
                and subject.respiration_rate == pytest.approx(respiration[t], abs=2)
                for subject, (heart, respiration) in zip(subjects, truths, strict=True)
            )
            seconds.update(all=1, found=found, measured=measured)
    found, measured = (seconds[key] / seconds["all"] for key in ("found", "measured"))
    print(f"both found in {found:.0%} of seconds, with all four rates right in {measured:.0%}")
    assert measured >= 0.8


@pytest.mark.parametrize("seed", range(3))
def test_a_visitor_among_echoes_a_fan_and_a_curtain_is_one_subject(seed):
    scene = Scene(
        seed=seed,
        people=(someone(seed, arrives_s=20, moves=((60, 5),), leaves_s=100),),
        fans=(Fan(distance_m=0.3, strength=2),),
        curtains=(Curtain(distance_m=1.9, strength=2),),
    )
    samples = render(scene, PULSED, 150) + echo_of(scene, PULSED, 150, distance_m=1.4, strength=0.3)
    readings = Monitor(PULSED, Options(people=3)).feed(samples)
    counts = np.array([len(reading.subjects) for reading in readings])
    assert (counts[55:100] == 1).all()
    assert not counts[135:].any()
    assert readings[95].distance_m == pytest.approx(0.8, abs=0.1)
    assert readings[95].respiration_rate == pytest.approx(scene.people[0].respiration_rate, abs=2)
