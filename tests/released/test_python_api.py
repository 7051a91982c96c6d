"""What docs/python.md showed."""

import json

import numpy as np
import pytest

from tests.released.facts import RECORDINGS
from vitald import Beat, Monitor, Options, Radar, Reading, Status, Subject

OF_BOTH = """status reason heart_rate heart_confidence respiration_rate respiration_confidence
    breath_depth_mm distance_m beats hrv_rmssd_ms hrv_sdnn_ms"""
KEYS = {
    Reading: f"t presence lost_samples subjects {OF_BOTH}",
    Subject: f"id position_m null_phase_deg {OF_BOTH}",
    Beat: "t interval_ms",
}


def test_the_statuses():
    for name in "starting absent moving measuring poor_signal breathing_pause sensor_fault".split():  # noqa: SIM905
        assert Status(name) == Status[name.upper()] == name


def test_any_radar_takes_every_option():
    geometry = {"frame_shape": (1, 16), "bin_m": 0.1, "first_bin_m": 0.2}
    radar = Radar(kind="profiles", rate_hz=20, carrier_hz=60e9, **geometry)
    options = Options(
        method="fft",
        people=2,
        heart_limits=(45, 150),
        respiration_limits=(6, 40),
        zone_m=(0.3, 1.5),
        bin_selection="peak",
        main_subject="nearest",
        absence_delay_s=30,
    )
    monitor = Monitor(radar=radar, options=options)
    assert len(monitor.feed(samples=np.ones((20, *radar.frame_shape), complex))) == 1


def test_a_program_gets_its_readings():
    iq = np.load(RECORDINGS / "iq.npz")["iq"]
    radar = Radar.cw(rate_hz=50, carrier_hz=24.125e9, channels=2, rails=(-10, 10))
    options = Options(method="auto", people=1, heart_limits=(45, 150), respiration_limits=(6, 40))
    monitor = Monitor(radar, options)
    assert radar.wavelength_m == pytest.approx(0.01243, abs=1e-5)
    readings = monitor.feed(iq[:100]) + monitor.feed(iq[102:], lost_before=2)
    assert [reading.t for reading in readings] == list(range(1, 61))
    assert [reading.lost_samples for reading in readings[:4]] == [0, 0, 2, 0]
    last = readings[-1]
    assert (last.status, last.presence) == ("measuring", True)
    assert last.heart_rate == last.subjects[0].heart_rate == pytest.approx(72, abs=3)
    assert last.respiration_rate == pytest.approx(15, abs=1.5)
    last = next(reading for reading in readings if reading.beats)
    payload = json.loads(json.dumps(last.to_dict()))
    objects = (last, last.subjects[0], last.beats[0])
    payloads = (payload, payload["subjects"][0], payload["beats"][0])
    for kind, found, written in zip(KEYS, objects, payloads, strict=True):
        assert isinstance(found, kind)
        assert all(hasattr(found, key) and key in written for key in KEYS[kind].split())


@pytest.mark.parametrize(("channels", "samples"), [(1, [0.5] * 100), (2, np.full(100, 1j))])
def test_cw_samples_may_be_one_dimensional(channels, samples):
    monitor = Monitor(Radar.cw(rate_hz=50, carrier_hz=24e9, channels=channels))
    assert [reading.t for reading in monitor.feed(samples)] == [1, 2]


def test_mistakes_raise_value_error():
    with pytest.raises(ValueError, match="shape"):
        Monitor(Radar.cw(rate_hz=50, carrier_hz=24e9)).feed(np.zeros((5, 3)))
    with pytest.raises(ValueError, match="rate"):
        Radar.cw(rate_hz=0, carrier_hz=24e9)
    with pytest.raises(ValueError, match="heart_limits"):
        Options(heart_limits=(100, 50))
