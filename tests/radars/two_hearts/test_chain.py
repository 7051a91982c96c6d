from functools import cache

import numpy as np
import pytest

from drivers.radar import Radar
from drivers.simulator import Person, Scene
from drivers.simulator.presets import PRESETS, RADARS
from tests.radars.two_hearts.couples import SHAPES, draw_couple
from tests.truth import Tally, true_rates, watch
from vitald import Monitor, Options
from vitald.radars.two_hearts.beat_removal import without_beats
from vitald.radars.two_hearts.tracker import Heart, TwoHearts

# The pairs that Pramanik and Islam measured, in their table 2.
PAIRS = ((99.4, 88.2), (82.3, 68.9), (99.5, 78.1), (92.5, 60.2))
TWO = Options(people=2)
ONE_CHANNEL = RADARS["single_channel"]
SCORED = range(30, 61)


class PairTally(Tally):
    """Every heart rate that is reported counts against the nearest truth that is left."""

    def __init__(self):
        super().__init__(floor=5)
        self.both = []

    def add_reading(self, reading, truths):
        rates = sorted(subject.heart_rate for subject in reading.subjects if subject.heart_rate)
        self.both.append(len(rates) == 2)
        if len(rates) == 1:
            truths = [min(truths, key=lambda truth: abs(truth - rates[0]))]
        self.pairs += zip(rates, sorted(truths), strict=False)

    def __str__(self):
        return (
            f"both {np.mean(self.both):.0%}, accuracy {self.accuracy:.1%}, wrong {self.wrong:.1%}"
        )


def side_by_side(seed, heart_rates, **second):
    rng = np.random.default_rng(seed)
    people = [
        Person(
            distance_m=rng.uniform(0.38, 0.45),
            heart_rate=heart_rate,
            respiration_rate=rng.uniform(11, 20),
            breath_depth_mm=rng.uniform(2, 5),
            strength=rng.uniform(0.7, 1),
            **changes,
        )
        for heart_rate, changes in zip(heart_rates, ({}, second), strict=True)
    ]
    return Scene(seed=seed, people=people)


def feed(couple):
    return Monitor(couple.radar, TWO).feed(couple.samples)


@pytest.mark.slow
@pytest.mark.accuracy
@pytest.mark.parametrize("radar", ["single_channel", "iq"])
def test_the_pairs_of_the_paper(radar):
    tally = PairTally()
    for seed in range(12):
        scene = side_by_side(seed, PAIRS[seed % 4])
        readings, simulation = watch(scene, RADARS[radar], SCORED[-1], TWO)
        hearts = [true_rates(simulation, SCORED[-1], person)[0] for person in range(2)]
        for t in SCORED:
            tally.add_reading(readings[t - 1], [heart[t] for heart in hearts])
    print(f"{radar}: {tally}")
    assert tally.accuracy >= 0.9704 and np.mean(tally.both) >= 0.6


@cache
def pairs_of_shape(shape):
    rng, tally = np.random.default_rng(2024), PairTally()
    radar = Radar.cw(rate_hz=50, carrier_hz=24.125e9, channels=1)
    for pair in 2 * PAIRS:
        couple = draw_couple(rng, radar, SCORED[-1], pair, shape, depth_mm=1.5)
        for reading in feed(couple)[SCORED[0] - 1 :]:
            tally.add_reading(reading, couple.heart_rates(reading.t))
    return tally


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["sine", "harmonics", "pulse"])
def test_what_is_reported_of_other_shapes_of_beat_is_right(shape):
    assert pairs_of_shape(shape).accuracy >= 0.9704


HIDDEN = pytest.mark.xfail(strict=True, reason="both are found in 12 % of seconds")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "both"), [pytest.param("sine", 0.2, marks=HIDDEN), ("harmonics", 0.6), ("pulse", 0.6)]
)
def test_both_hearts_are_found_with_other_shapes_of_beat(shape, both):
    assert np.mean(pairs_of_shape(shape).both) >= both


@pytest.mark.slow
@pytest.mark.parametrize("depth_mm", [1, 5])
@pytest.mark.parametrize("shape", SHAPES)
def test_one_person_is_measured_as_if_alone(shape, depth_mm):
    rng = np.random.default_rng([SHAPES.index(shape), depth_mm])
    couple = draw_couple(rng, ONE_CHANNEL, 60, [rng.uniform(55, 100)], shape, depth_mm)
    for reading, alone in zip(feed(couple), Monitor(ONE_CHANNEL).feed(couple.samples), strict=True):
        assert len(reading.subjects) <= 1
        if alone.heart_rate and abs(alone.heart_rate - couple.heart_rates(reading.t)[0]) < 5:
            assert reading == alone


@pytest.mark.parametrize(("seed", "new_rate"), [(0, 62), (1, 80), (2, 84)])
def test_a_change_of_pace_is_not_a_second_heart(seed, new_rate):
    person = Person(heart_rate=71, heart_changes=((30, new_rate),))
    readings, _ = watch(Scene(seed=seed, people=(person,)), ONE_CHANNEL, 70, TWO)
    assert max(len(reading.subjects) for reading in readings) == 1


@pytest.mark.parametrize("scene", ["empty", "draught"])
def test_no_pair_where_there_is_nobody(scene):
    readings, _ = watch(PRESETS[scene].scene, ONE_CHANNEL, 60, TWO)
    assert not any(len(reading.subjects) > 1 for reading in readings)


@pytest.mark.slow
def test_ids_stay_with_their_hearts_as_one_comes_and_goes():
    scene = side_by_side(1, (68.9, 92.5), arrives_s=40, leaves_s=130)
    readings, _ = watch(scene, ONE_CHANNEL, 200, TWO)
    assert [len(readings[t].subjects) for t in (35, 125, 199)] == [1, 2, 1]
    assert [s.heart_rate for s in readings[125].subjects] == pytest.approx([68.9, 92.5], abs=3)
    assert not any(subject.respiration_rate for subject in readings[125].subjects)
    assert readings[-1].subjects[0].id == 1
    assert readings[-1].heart_rate == pytest.approx(68.9, abs=3)


def test_a_heart_outside_the_limits_gives_no_rate():
    options = Options(people=2, heart_limits=(40, 85))
    readings, _ = watch(side_by_side(1, (68.9, 92.5)), ONE_CHANNEL, 50, options)
    rates = {subject.heart_rate for subject in readings[-1].subjects}
    assert None in rates and rates.difference({None}).pop() == pytest.approx(68.9, abs=3)


def test_a_mixed_heart_rate_takes_its_beats_and_variability_with_it(monkeypatch):
    scene = Scene(people=(Person(),))
    assert any(reading.beats for reading in watch(scene, RADARS["iq"], 40, TWO)[0][20:])
    monkeypatch.setattr(TwoHearts, "step", lambda *_: [Heart(95, 0.99, True)])
    for reading in watch(scene, RADARS["iq"], 60, TWO)[0][20:]:
        assert reading.mixed and reading.respiration_rate
        assert not (reading.heart_rate or reading.beats or reading.hrv_rmssd_ms)


def test_wandering_beats_that_change_sign_are_taken_out():
    times_s = np.arange(1200) / 40
    phase = 1.3 * times_s + 0.05 * np.sin(0.5 * times_s)
    beats = sum(np.cos(2 * np.pi * k * phase + k * k) for k in range(1, 7))
    strong, weak = np.sin(1.4 * times_s) * beats, 0.3 * np.sin(2 * np.pi * 4.4 * times_s)
    rest = without_beats(strong + weak, 40 / 1.3)
    assert np.var(rest - weak) < 0.1 * np.var(strong)


@cache
def share_of_seconds_wrong_under_two_deep_breaths():
    rng, tally = np.random.default_rng(31), PairTally()
    radar = Radar.cw(rate_hz=50, carrier_hz=24.125e9, channels=1)
    for pair in 16 * PAIRS:
        couple = draw_couple(rng, radar, SCORED[-1], pair, "sine", 4)
        for reading in feed(couple)[SCORED[0] - 1 :]:
            tally.add_reading(reading, couple.heart_rates(reading.t))
    print(tally, f"of {len(tally.pairs)} rates in {len(tally.both)} s")
    return tally.wrong * len(tally.pairs) / len(tally.both)


@pytest.mark.slow
@pytest.mark.parametrize(
    "most", [0.02, pytest.param(0.01, marks=pytest.mark.xfail(strict=True, reason="it is 1.6 %"))]
)
def test_two_deep_breaths_on_one_channel_seldom_pass_for_a_pulse(most):
    assert share_of_seconds_wrong_under_two_deep_breaths() < most
