"""What a monitor promises whatever the radar: causal, blind to block sizes, frank about faults."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from drivers.simulator import Person, Scene, Simulation
from drivers.simulator.presets import RADARS
from vitald import Monitor, Radar

SCENE = Scene(seed=3, people=(Person(heart_rate=74, respiration_rate=16),))
CW = Radar.cw(rate_hz=100, carrier_hz=24e9)
KINDS = {
    "iq": Radar.cw(rate_hz=333.3, carrier_hz=24e9),
    "one channel": RADARS["single_channel"],
    "profiles": RADARS["pulsed"],
    "adc": replace(RADARS["fmcw"], rate_hz=39.7),
}


def samples(radar=CW, duration_s=40):
    return Simulation(SCENE, radar).read_seconds(duration_s)


@pytest.mark.parametrize("radar", KINDS.values(), ids=KINDS)
def test_block_sizes_change_nothing(radar):
    signal = samples(radar, 30)
    whole = Monitor(radar).feed(signal)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(signal), 300))
    monitor = Monitor(radar)
    assert [r for block in np.split(signal, cuts) for r in monitor.feed(block)] == whole
    assert [reading.t for reading in whole] == list(range(1, 31))
    assert whole[-1].heart_rate == pytest.approx(74, abs=2)


@pytest.mark.parametrize("radar", KINDS.values(), ids=KINDS)
def test_later_samples_change_nothing(radar):
    signal = samples(radar, 30)
    spoilt = signal.copy()
    spoilt[int(np.ceil(25 * radar.rate_hz)) :] *= -50
    clean, other = Monitor(radar).feed(signal), Monitor(radar).feed(spoilt)
    assert clean[:25] == other[:25]
    assert clean[25:] != other[25:]


@pytest.mark.slow
@pytest.mark.parametrize("rate_hz", [10, 12.5, 19.9, 36, 71, 1953.125, 48_000])
def test_any_sample_rate(rate_hz):
    radar = Radar.cw(rate_hz=rate_hz, carrier_hz=24e9)
    reading = Monitor(radar).feed(samples(radar, 30))[-1]
    assert reading.heart_rate == pytest.approx(74, abs=2)
    assert reading.respiration_rate == pytest.approx(16, abs=0.7)


@pytest.mark.parametrize(
    "convert",
    [
        lambda iq: iq.astype(float) * 1e-12,
        lambda iq: iq.astype(float) * 1e12,
        lambda iq: iq.astype(float) + 1e5,
        lambda iq: np.round(iq * 500 + 2048).astype(np.uint16),
        lambda iq: iq[:, 0] - 1j * iq[:, 1],
        lambda iq: iq.tolist(),
    ],
    ids=["tiny", "huge", "offset", "counts", "complex and mirrored", "lists"],
)
def test_units_and_types_do_not_matter(convert):
    expected, found = (Monitor(CW).feed(iq)[-1] for iq in (samples(), convert(samples())))
    assert found.heart_rate == pytest.approx(expected.heart_rate, abs=0.2)
    assert found.respiration_rate == pytest.approx(expected.respiration_rate, abs=0.2)


def test_a_reading_is_strict_json_with_every_key():
    readings = Monitor(CW).feed(samples())
    first, last = (json.loads(json.dumps(readings[i].to_dict(), allow_nan=False)) for i in (0, -1))
    assert first.keys() == last.keys()
    (subject,) = last["subjects"]
    shared = subject.keys() & last.keys()
    assert shared >= {"status", "heart_rate", "heart_confidence", "respiration_rate", "distance_m"}
    assert all(subject[key] == last[key] for key in shared)


def test_short_gaps_are_bridged_and_counted():
    monitor, readings = Monitor(CW), []
    for second in np.split(samples(), 40):
        readings += monitor.feed(second[:50]) + monitor.feed(second[55:], lost_before=5)
    assert {reading.lost_samples for reading in readings} == {5}
    assert readings[-1].heart_rate == pytest.approx(74, abs=2)


def test_a_bridged_gap_is_not_taken_for_clipping():
    monitor, readings = Monitor(CW), []
    for index, second in enumerate(np.split(samples(), 40)):
        readings += monitor.feed(second[:80], lost_before=20 * bool(index))
    assert "poor_signal" not in {reading.status for reading in readings[25:]}


def fed_in_patches(signal, longest):
    """About two thirds are lost, in runs of up to `longest` samples."""
    rng, monitor, readings, at = np.random.default_rng(0), Monitor(CW), [], 0
    while at < len(signal):
        lost, kept = rng.integers(1, longest + 1), rng.integers(1, longest // 2)
        readings += monitor.feed(signal[at + lost : at + lost + kept], lost)
        at += lost + kept
    return readings


@pytest.mark.parametrize("longest", [10, 45])
def test_a_patchy_stream_gives_breathing_but_no_pulse(longest):
    readings = fed_in_patches(samples(duration_s=60), longest)
    measured = [reading for reading in readings[40:] if reading.respiration_rate]
    assert len(measured) >= 10
    assert all(reading.respiration_rate == pytest.approx(16, abs=1) for reading in measured)
    assert "samples are lost" in measured[-1].reason
    assert not any(reading.heart_rate or reading.beats for reading in readings)


@pytest.mark.parametrize("longest", [10, 45])
def test_bridging_makes_nobody_out_of_noise(longest):
    noise = np.random.default_rng(1).normal(1, 0.01, (9000, 2))
    assert not any(reading.presence for reading in fed_in_patches(noise, longest))


@pytest.mark.parametrize("radar", KINDS.values(), ids=KINDS)
def test_no_samples_give_no_readings(radar):
    assert Monitor(radar).feed([]) == []


@pytest.mark.parametrize("lost", [200, 200.0, np.uint8(200), np.float32(200)])
def test_a_loss_is_counted_in_any_type_of_number(lost):
    assert [reading.lost_samples for reading in Monitor(CW).feed([], lost)] == [100, 100]


@pytest.mark.parametrize("lost", [-1, 2.5, np.nan, np.inf, "2", None, 2**32 - 1])
def test_a_senseless_loss_is_refused(lost):
    with pytest.raises(ValueError, match="lost_before"):
        Monitor(CW).feed(np.zeros((5, 2)), lost)


@pytest.mark.parametrize(
    "bad",
    [{"rails": rails} for rails in [(5, -5), (1, 1), (0, np.nan), (1, 2, 3), 5, ("0", "9")]]
    + [{"rate_hz": "100"}, {"frame_shape": (1.5,)}, {"frame_shape": 2}],
    ids=str,
)
def test_a_senseless_radar_is_refused(bad):
    with pytest.raises(ValueError, match=r"rails|rate|frame"):
        replace(CW, **bad)


def test_nothing_is_stitched_across_a_long_gap():
    signal, monitor = samples(duration_s=70), Monitor(CW)
    assert monitor.feed(signal[:3050])[-1].heart_rate
    after = monitor.feed(signal[3350:], lost_before=300)
    assert [reading.t for reading in after] == list(range(31, 71))
    assert sum(reading.lost_samples for reading in after) == 300
    assert not any(reading.heart_rate or reading.respiration_rate for reading in after[:15])
    assert after[-1].heart_rate == pytest.approx(74, abs=2)


def flat_q(iq):
    return iq * [1, 0]


FAULTS = {
    "flat": (np.zeros_like, "sensor_fault", "flat"),
    "dead channel": (flat_q, "sensor_fault", "Q channel is flat"),
    "stuck": (lambda iq: np.resize(iq[:83], iq.shape), "sensor_fault", "stuck"),
    "nan": (lambda iq: iq * np.nan, "sensor_fault", "not finite"),
    "infinite": (lambda iq: iq + np.inf, "sensor_fault", "not finite"),
}


@pytest.mark.parametrize(("spoil", "status", "reason"), FAULTS.values(), ids=FAULTS)
def test_faults_are_named_and_pass(spoil, status, reason):
    signal = samples(duration_s=85)
    signal[3000:5000] = spoil(signal[3000:5000])
    readings = Monitor(CW).feed(signal)
    for reading in readings[35:50]:
        assert reading.status == status
        assert reason in reading.reason
        assert reading.heart_rate is reading.respiration_rate is None
    assert readings[-1].heart_rate == pytest.approx(74, abs=2)


def test_one_bad_sample_costs_one_second():
    signal = samples()
    signal[3050, 0] = np.nan
    statuses = [reading.status for reading in Monitor(CW).feed(signal)[29:33]]
    assert statuses == ["measuring", "poor_signal", "measuring", "measuring"]


@pytest.mark.parametrize("rails_known", [False, True])
def test_clipping_spares_a_good_reading_and_is_named_when_it_spoils_one(rails_known):
    signal = samples(duration_s=45)

    def settled(shares):
        rails = tuple(np.quantile(signal[:, 0], shares).tolist())
        radar = replace(CW, rails=rails if rails_known else None)
        return Monitor(radar).feed(
            np.c_[signal[:, 0].clip(*rails), signal[:, 1].clip(*np.quantile(signal[:, 1], shares))]
        )[30:]

    mild = settled((0, 0.85))
    assert [reading.heart_rate for reading in mild] == pytest.approx([74] * 15, abs=2)
    assert [reading.respiration_rate for reading in mild] == pytest.approx([16] * 15, abs=1)
    severe = settled((0.47, 0.53))
    assert not any(r.heart_rate and abs(r.heart_rate - 74) > 7 for r in severe)
    spoilt = [reading for reading in severe if reading.heart_rate is None]
    assert spoilt
    assert all("clipped" in reading.reason and reading.presence is not False for reading in spoilt)


def test_a_coarse_quiet_converter_is_not_a_fault():
    noise = np.round(np.random.default_rng(0).normal(512, 0.4, (6000, 2)))
    assert {reading.status for reading in Monitor(CW).feed(noise)} == {"starting", "absent"}


@pytest.mark.parametrize(
    ("bad", "message"),
    [(np.zeros((5, 3)), r"expected \(n, 2\)"), (1.5, r"expected \(n, 2\)"), (["a"], "numbers")],
)
def test_wrong_samples_are_refused(bad, message):
    with pytest.raises(ValueError, match=message):
        Monitor(CW).feed(bad)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Monitor(CW, {"method": "fft"}), "must be an Options"),
        (lambda: Monitor("iq"), "must be a Radar"),
        (lambda: Monitor(CW).feed_block(np.zeros((5, 2))), "go to feed"),
    ],
)
def test_wrong_arguments_are_named(call, message):
    with pytest.raises(TypeError, match=message):
        call()


def test_the_example_in_the_docs_prints_its_rates():
    page = (Path(__file__).parents[1] / "docs/python.md").read_text()
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    run = subprocess.run(
        [sys.executable, "-c", example], capture_output=True, text=True, check=True
    )
    _, status, heart, respiration = run.stdout.splitlines()[-1].split()
    assert status == "measuring"
    assert float(heart) == pytest.approx(72, abs=1)
    assert float(respiration) == pytest.approx(13, abs=0.5)
