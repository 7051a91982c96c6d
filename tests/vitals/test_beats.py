"""Beat intervals and variability, against the simulator's beats and an HRV library."""

import numpy as np
import pytest

from drivers.simulator import Receiver, Simulation
from tests.truth import watch
from tests.vitals.scenes import radar, sitting
from vitald import Monitor
from vitald.vitals.beats import BeatLog
from vitald.vitals.model import Interval


def logged(lengths_ms, error_ms=1, doubtful=()):
    log, ends_s, beats = BeatLog(), np.cumsum(lengths_ms) / 1e3, []
    for now_s in range(int(ends_s[-1]) + 4):
        seen = [
            Interval(now_s - end_s, ms / 1e3, 0.1 if index in doubtful else 1, error_ms / 1e3)
            for index, (end_s, ms) in enumerate(zip(ends_s, lengths_ms, strict=True))
        ]
        beats += log.add(now_s, seen)
    return log, beats


LENGTHS_MS = np.random.default_rng(0).normal(850, 30, 60).round()


@pytest.mark.slow
def test_variability_is_what_neurokit_makes_of_the_same_intervals():
    import neurokit2

    expected = neurokit2.hrv_time(np.r_[0, np.cumsum(LENGTHS_MS)].astype(int), sampling_rate=1000)
    log, beats = logged(LENGTHS_MS, error_ms=0)
    assert [beat.interval_ms for beat in beats] == LENGTHS_MS.tolist()
    assert log.variability_ms() == pytest.approx(expected[["HRV_RMSSD", "HRV_SDNN"]].iloc[0].values)


def test_no_difference_is_taken_across_a_doubtful_or_an_early_beat():
    lengths_ms = np.r_[[800] * 20, 850, [900] * 20, 500, 1200, [800] * 20]
    log, beats = logged(lengths_ms, error_ms=0, doubtful={20})
    assert len(beats) == len(lengths_ms) - 1
    assert log.variability_ms()[0] is None  # nothing varies, so nothing stands above the error
    lengths_ms[::2] += 10
    assert logged(lengths_ms, error_ms=0, doubtful={20})[0].variability_ms()[0] == pytest.approx(10)


def swinging(rmssd_ms, beats_per_breath, seed):
    """A minute of a sleeper's intervals, which follow the breath."""
    rng, mean_ms = np.random.default_rng(seed), 900 + 2 * rmssd_ms
    count = int(57_000 / mean_ms)
    swing = np.sin(2 * np.pi * np.arange(count) / beats_per_breath) + rng.normal(0, 0.15, count)
    return (mean_ms + swing * rmssd_ms / np.sqrt(np.mean(np.diff(swing) ** 2))).round()


@pytest.mark.slow
@pytest.mark.parametrize("rmssd_ms", [10, 40, 90, 150, 230])
@pytest.mark.parametrize("beats_per_breath", [3.7, 6, 11])
def test_a_wide_swing_is_the_sleepers_own(rmssd_ms, beats_per_breath):
    import neurokit2

    lengths_ms = swinging(rmssd_ms, beats_per_breath, 0)
    expected = neurokit2.hrv_time(np.r_[0, np.cumsum(lengths_ms)].astype(int), sampling_rate=1000)
    found = logged(lengths_ms, error_ms=0)[0].variability_ms()
    assert found == pytest.approx(expected[["HRV_RMSSD", "HRV_SDNN"]].iloc[0].values, rel=0.05)


@pytest.mark.parametrize(
    ("rmssd_ms", "early"), [(10, 0.15), (25, 0.18), (40, 0.3), (90, 0.4), (150, 0.55)]
)
@pytest.mark.parametrize("seed", range(4))
def test_early_and_missed_beats_are_left_out(rmssd_ms, early, seed):
    lengths_ms = swinging(rmssd_ms, 5.3, seed)
    for at in (9, 30):
        lengths_ms[at : at + 2] += (early * lengths_ms[at] * np.array([-1, 1])).round()
    lengths_ms = np.r_[lengths_ms[:19], lengths_ms[19:21].sum(), lengths_ms[21:]]
    assert logged(lengths_ms, error_ms=0)[0].variability_ms()[0] == pytest.approx(rmssd_ms, rel=0.1)


@pytest.mark.parametrize(
    "cycle", [(700, 1100), (800, 1000), (900, 650, 1150), (900, 900, 600, 1200)]
)
def test_where_early_beats_are_the_rule_their_swing_is_not_variability(cycle):
    lengths_ms = np.resize(cycle, 64) + np.random.default_rng(0).integers(-15, 15, 64)
    assert (logged(lengths_ms, error_ms=0)[0].variability_ms()[0] or 0) < 30


def test_variability_is_null_from_too_few_or_badly_timed_beats():
    assert logged(LENGTHS_MS[:25])[0].variability_ms() == (None, None)
    assert logged(LENGTHS_MS, error_ms=20)[0].variability_ms() == (None, None)


def errors_ms(readings, simulation):
    true_s = np.array(simulation.bodies[0].heart.beats_s)
    times_s, given_ms = np.array([(b.t, b.interval_ms) for r in readings for b in r.beats]).T
    # The radar times the middle of each push, a little after it starts.
    nearest = abs(times_s[:, None] - 0.25 - true_s).argmin(axis=1)
    assert len(set(nearest)) == len(nearest)
    return abs(given_ms - 1e3 * np.diff(true_s)[nearest - 1])


@pytest.mark.parametrize("seed", range(6))
def test_each_interval_comes_once_in_time_and_right(seed):
    scene = sitting(seed, Receiver(noise=0.004), heart_rate=55 + 6 * seed, sinus_arrhythmia=0.05)
    readings, simulation = watch(scene, radar(), 90)
    assert all(0 < reading.t - beat.t <= 10 for reading in readings for beat in reading.beats)
    errors = errors_ms(readings, simulation)
    assert len(errors) > 0.9 * 75 * scene.people[0].heart_rate / 60
    assert errors.mean() < 6
    true_s = np.array(simulation.bodies[0].heart.beats_s)
    true_ms = 1e3 * np.diff(true_s[(true_s > 29) & (true_s < 87)])
    assert readings[-1].hrv_rmssd_ms == pytest.approx(np.diff(true_ms).std(), rel=0.2)
    assert readings[-1].hrv_sdnn_ms == pytest.approx(true_ms.std(), rel=0.2)


@pytest.mark.parametrize("seed", range(6))
def test_our_own_jitter_is_not_passed_off_as_variability(seed):
    steady = {"sinus_arrhythmia": 0, "heart_jitter": 0, "heart_wander": 0}
    readings, _ = watch(sitting(seed, Receiver(noise=0.03), **steady), radar(rate_hz=10), 90)
    assert max(reading.hrv_rmssd_ms or 0 for reading in readings) < 10


def test_beats_keep_the_monitors_time_across_a_gap():
    sensor = radar()
    simulation, monitor = Simulation(sitting(0), sensor), Monitor(sensor)
    samples = simulation.read_seconds(70)
    readings = monitor.feed(samples[:2400]) + monitor.feed(samples[2800:], lost_before=400)
    assert any(reading.beats for reading in readings[55:])
    assert errors_ms(readings, simulation).mean() < 10


def test_the_expected_error_of_timing_is_taken_out():
    exact, rough = (logged(LENGTHS_MS, error_ms)[0].variability_ms() for error_ms in (0, 5))
    assert 0 < exact[1] - rough[1] < exact[0] - rough[0] < 4


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_swing_keeps_its_size_through_the_radar(seed):
    swinging = {"heart_rate": 50, "respiration_rate": 12, "sinus_arrhythmia": 0.12}
    readings, simulation = watch(sitting(seed, pulse_depth_mm=0.3, **swinging), radar(), 150)
    true_s = np.array(simulation.bodies[0].heart.beats_s)
    found_ms = np.median([reading.hrv_rmssd_ms for reading in readings[70:]])
    assert found_ms == pytest.approx(1e3 * np.diff(true_s[true_s > 20], 2).std(), rel=0.1)
