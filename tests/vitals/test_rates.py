"""Rates against the simulator's truth, over many seeds."""

import numpy as np
import pytest

from drivers.simulator import Mover, Receiver, Scene
from tests.truth import Tally, score, watch
from tests.vitals.scenes import CARRIERS_HZ, radar, sitting
from vitald import Options


def assert_accurate(heart, respiration, heart_mae=0.25, respiration_mae=0.15):
    print(f"heart: {heart}; respiration: {respiration}")
    assert heart.coverage >= 0.9
    assert heart.mae <= heart_mae
    assert respiration.coverage >= 0.95
    assert respiration.mae <= respiration_mae
    assert heart.wrong == respiration.wrong == 0


@pytest.mark.slow
@pytest.mark.accuracy
@pytest.mark.parametrize("carrier_hz", CARRIERS_HZ)
def test_the_whole_range_of_rates(carrier_hz):
    hearts = np.linspace(40, 180, 20)
    # Shuffled, but at least 2.4 beats a breath, as in life.
    breaths = np.minimum(np.geomspace(5, 60, 20)[np.arange(20) * 7 % 20], hearts / 2.4)
    breaths[-1] = 60
    trials = [
        (sitting(seed, heart_rate=heart, respiration_rate=breath), radar(carrier_hz))
        for seed, (heart, breath) in enumerate(zip(hearts, breaths, strict=True))
    ]
    assert_accurate(*score(trials))


AMONG_HARMONICS = {
    "69 over 25.5": {"heart_rate": 69, "respiration_rate": 25.5},
    "130 over deep fast breaths": {
        "heart_rate": 130,
        "respiration_rate": 35,
        "breath_depth_mm": 10,
    },
    "exactly four beats a breath": {
        "heart_rate": 72,
        "respiration_rate": 18,
        "unevenness": 0.01,
        "sinus_arrhythmia": 0.01,
    },
}


@pytest.mark.slow
@pytest.mark.accuracy
def test_hearts_among_the_harmonics_of_breathing():
    hearts, respirations = Tally(floor=5), Tally(floor=2)
    for name, person in AMONG_HARMONICS.items():
        trials = [(sitting(seed, **person), radar(CARRIERS_HZ[seed % 3])) for seed in range(12)]
        heart, respiration = score(trials)
        print(f"{name}: heart: {heart}; respiration: {respiration}")
        # Two of the twelve pulses are too faint to show under the deep breaths, and stay null.
        assert heart.coverage > 0.8
        assert heart.wrong == 0
        hearts.pairs += heart.pairs
        respirations.pairs += respiration.pairs
    assert_accurate(hearts, respirations)


@pytest.mark.accuracy
def test_a_surge_by_a_fifth():
    times_s = np.arange(30.0, 70)
    ages = (times_s - 30) / 6
    changes = tuple(zip(times_s, 70 * (1 + 0.2 * (ages * np.exp(1 - ages)) ** 2), strict=True))
    scenes = [sitting(seed, heart_rate=70, heart_changes=changes) for seed in range(12)]
    heart, respiration = score([(scene, radar()) for scene in scenes], 70)
    assert_accurate(heart, respiration, heart_mae=0.4)


FAINT_STEP = 10


@pytest.mark.xfail(strict=True, reason="it falls to 63 for some seconds before it is withheld")
def test_a_faint_pulse_that_steps_up_never_reads_lower():
    scene = sitting(FAINT_STEP, heart_rate=70, heart_changes=((45, 110),))
    readings, _ = watch(scene, radar(CARRIERS_HZ[FAINT_STEP % 3]), 75)
    assert all(one.heart_rate is None or 66 < one.heart_rate < 115 for one in readings)


@pytest.mark.accuracy
def test_a_step_from_70_to_110():
    delays_s = []
    for seed in range(12):
        scene = sitting(seed, heart_rate=70, heart_changes=((45, 110),))
        readings, _ = watch(scene, radar(CARRIERS_HZ[seed % 3]), 75)
        rates = [reading.heart_rate for reading in readings]
        assert rates[44] == pytest.approx(70, abs=3)
        assert all(rate is None or 66 < rate < 115 for rate in rates) or seed == FAINT_STEP
        assert not any(rate and rate < 100 for rate in rates[64:])
        delays_s.append(next(s for s, rate in enumerate(rates[45:], 1) if rate and rate > 105))
    print(f"followed after {sorted(delays_s)} s")
    # The exception is a pulse of 0.15 mm at 2.4 GHz, barely above the noise.
    assert max(delays_s) <= 25
    assert sorted(delays_s)[-2] == 22, "mended, or worse than it was"
    pytest.xfail("20 s are wanted, but two of the twelve take 22")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("person", "options", "missing"),
    [
        ({"heart_rate": 34, "respiration_rate": 12}, {"heart_limits": (40, 180)}, "heart_rate"),
        ({"heart_rate": 200, "respiration_rate": 30}, {}, "heart_rate"),
        ({"heart_rate": 132}, {"heart_limits": (45, 120)}, "heart_rate"),
        ({"heart_rate": 52}, {"heart_limits": (60, 180)}, "heart_rate"),
        ({"heart_rate": 170, "respiration_rate": 70, "breath_depth_mm": 2}, {}, "respiration_rate"),
        ({"respiration_rate": 8}, {"respiration_limits": (10, 60)}, "respiration_rate"),
    ],
)
def test_outside_the_limits_there_is_no_half_and_no_double(person, options, missing, seed):
    readings, _ = watch(
        sitting(seed, **person), radar(CARRIERS_HZ[seed % 3]), 45, Options(**options)
    )
    assert {getattr(reading, missing) for reading in readings} == {None}
    assert readings[-1].presence


@pytest.mark.slow
@pytest.mark.accuracy
def test_breathing_with_no_pulse_in_it_seldom_passes_for_one():
    trials = [
        (
            sitting(seed, pulse_depth_mm=0),
            radar(CARRIERS_HZ[seed % 3], 2, (20, 40, 80, 200)[seed % 4]),
        )
        for seed in range(24)
    ]
    heart, _ = score(trials, 80)
    print(f"{heart.coverage:.1%} of seconds have a heart rate")
    assert heart.coverage < 0.01


def test_the_reason_names_the_limits():
    readings, _ = watch(sitting(0, heart_rate=132), radar(), 30, Options(heart_limits=(45, 120)))
    assert readings[-1].reason == "the heart rate is outside 45 to 120"


@pytest.mark.accuracy
@pytest.mark.parametrize("carrier_hz", [2.4e9, 24e9])
def test_seflek_mover_through_an_unbalanced_receiver(carrier_hz):
    depths_mm = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        receiver = Receiver(
            noise=0.002,
            offset=rng.uniform(-2, 2, 2).tolist(),
            gain_imbalance=rng.uniform(0.8, 1.2),
            phase_imbalance_deg=rng.uniform(-12, 12),
        )
        mover = Mover(distance_m=1 + 0.0041 * seed, travel_mm=8.5, frequency_hz=0.25)
        scene = Scene(seed=seed, movers=(mover,), receiver=receiver)
        readings, _ = watch(scene, radar(carrier_hz, rate_hz=500), 60)
        for reading in readings[29:]:
            assert reading.respiration_rate == pytest.approx(15, rel=0.01)
            depths_mm.append(reading.breath_depth_mm)
        assert {reading.heart_rate for reading in readings} == {None}
    assert depths_mm == pytest.approx([8.5] * len(depths_mm), rel=0.01)
    print(f"worst error of the amplitude: {max(abs(np.array(depths_mm) / 8.5 - 1)):.2%}")


@pytest.mark.accuracy
def test_depth_is_right_or_null():
    errors = []
    for seed in range(18):
        scene = sitting(seed, scatterers=1 + seed % 4)
        readings, _ = watch(scene, radar(CARRIERS_HZ[seed % 3]), 45)
        true_mm = scene.people[0].breath_depth_mm
        errors += [r.breath_depth_mm / true_mm - 1 for r in readings[25:] if r.breath_depth_mm]
    errors = np.abs(errors)
    print(f"coverage {len(errors) / 360:.0%}, error {errors.mean():.1%}, worst {errors.max():.1%}")
    assert len(errors) > 60
    assert errors.mean() < 0.08
    assert errors.max() < 0.25


def test_one_channel_gives_no_depth():
    readings, _ = watch(sitting(1), radar(channels=1), 35)
    assert readings[-1].respiration_rate
    assert {reading.breath_depth_mm for reading in readings} == {None}


@pytest.mark.slow
@pytest.mark.accuracy
@pytest.mark.parametrize("highpass_hz", [None, 0.1, 1, 5])
def test_one_channel_at_any_distance(highpass_hz):
    receiver = Receiver(highpass_hz=highpass_hz, noise=0.01 if highpass_hz is None else 0.003)
    # Nulls recur every quarter of a wavelength, 3.1 mm, which these distances step through.
    trials = [
        (
            sitting(
                seed,
                receiver,
                distance_m=1 + seed * 0.00013,
                breath_depth_mm=2,
                scatterers=1 + seed % 4,
            ),
            radar(channels=1),
        )
        for seed in range(24)
    ]
    heart, respiration = score(trials)
    print(f"heart: {heart}, accuracy {heart.accuracy:.2%}; respiration: {respiration}")
    assert heart.coverage >= 0.7
    assert heart.accuracy > 0.9527
    assert heart.wrong < 0.01
    assert respiration.coverage >= 0.7
    assert respiration.wrong < 0.01


@pytest.mark.accuracy
@pytest.mark.parametrize("method", ["fft", "modwt", "vmd"])
def test_the_papers_methods_on_an_easy_subject(method):
    easy = {"scatterers": 1, "breath_depth_mm": 2, "pulse_depth_mm": 0.4, "respiration_rate": 12}
    trials = [(sitting(seed, heart_rate=62 + 8 * seed, **easy), radar()) for seed in range(6)]
    heart, respiration = score(trials, 45, Options(method=method))
    assert_accurate(heart, respiration, heart_mae=0.8, respiration_mae=0.3)
