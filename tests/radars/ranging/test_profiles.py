"""Chirps and profiles of every layout give the right distance and motion."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.radar import LIGHT_M_PER_S, Radar
from drivers.simulator.scene import Person, Scene
from tests.radars.ranging.rooms import FMCW, PULSED, follow, places, render
from vitald.options import Options
from vitald.radars.base import Second
from vitald.radars.ranging.front_end import RangingFrontEnd
from vitald.vitals.echo import MIN_ECHO_RATE_HZ


def adc(rate_hz=20, shape=(2, 3, 64), start_hz=60e9, end_hz=62e9):
    return Radar(
        kind="adc",
        rate_hz=rate_hz,
        carrier_hz=(start_hz + end_hz) / 2,
        frame_shape=shape,
        start_hz=start_hz,
        end_hz=end_hz,
    )


def swing_m(times_s):
    return 2e-3 * np.sin(2 * np.pi * 0.3 * times_s)


def chirps(radar, distance_m, duration_s=6):
    """Complex beat signals of a swinging plate and a nearer wall, without the simulator."""
    times_s = np.arange(int(duration_s * radar.rate_hz)) / radar.rate_hz
    ramp_hz = np.linspace(radar.start_hz, radar.end_hz, radar.frame_shape[2], endpoint=False)
    turns_per_m = 2j * np.pi * 2 * ramp_hz / LIGHT_M_PER_S
    beats = np.exp(turns_per_m * (distance_m + swing_m(times_s))[:, None])
    beats += 3 * np.exp(turns_per_m * 0.4)
    noise = np.random.default_rng(0).normal(0, 0.02, (len(times_s), *radar.frame_shape, 2))
    return beats[:, None, None] + noise.view(complex)[..., 0] + 2048


@pytest.mark.parametrize("form", [np.real, np.asarray, np.conj])
@pytest.mark.parametrize("sweep_hz", [(60e9, 62e9), (62e9, 60e9)])
def test_the_distance_is_right_for_any_sweep_and_order_of_i_and_q(form, sweep_hz):
    radar = adc(start_hz=sweep_hz[0], end_hz=sweep_hz[1])
    found = places(form(chirps(radar, 1.31)), radar)
    assert [list(second.values()) for second in found] == [[pytest.approx(1.31, abs=0.02)]] * 6


def test_complex_chirps_reach_twice_as_far():
    assert places(chirps(adc(), 3.9), adc())[-1] == {0: pytest.approx(3.9, abs=0.02)}


def test_a_narrow_band_finds_someone_in_its_first_bin():
    radar = adc(start_hz=24e9, end_hz=24.2e9)
    assert places(chirps(radar, 0.8).real, radar)[-1] == {0: pytest.approx(0.8, abs=0.3)}


@pytest.mark.parametrize("rate_hz", [10, 25.04, 71, 80, 500])
def test_the_echo_carries_the_motion_at_any_frame_rate(rate_hz):
    radar = adc(rate_hz, shape=(2, 1, 64))
    *_, (found,) = follow(chirps(radar, 1.31, duration_s=8).real, radar)
    echo = found.echo
    assert min(rate_hz, MIN_ECHO_RATE_HZ) <= echo.rate_hz < 2 * MIN_ECHO_RATE_HZ
    assert echo.samples.shape[1] == pytest.approx(8 * echo.rate_hz, abs=echo.rate_hz + 1)
    travel_m = np.ptp(np.unwrap(np.angle(echo.samples[0]))) * echo.wavelength_m / (4 * np.pi)
    assert travel_m == pytest.approx(4e-3, rel=0.03)


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_units_are_arbitrary(scale):
    samples = render(Scene(people=(Person(), Person(distance_m=1.7, heart_rate=90))), PULSED, 15)
    expected = places(samples, PULSED)[-1]
    assert len(expected) == 2
    assert places(samples * np.float32(scale), PULSED)[-1] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("bins", [1, 2, 4])
def test_a_few_bins_give_one_track_from_the_first_second(bins):
    radar = replace(PULSED, frame_shape=(1, bins), first_bin_m=0.8, bin_m=0.12)
    scene = Scene(people=(Person(distance_m=0.82, arrives_s=10),))
    found = places(render(scene, radar, 25), radar)
    assert [list(second) for second in found] == [[0]] * 25
    assert found[-1][0] == pytest.approx(0.82, abs=0.06)


def test_very_fine_bins_are_thinned():
    coarse = replace(PULSED, frame_shape=(1, 24))
    fine = replace(coarse, frame_shape=(1, 24 * 20), bin_m=coarse.bin_m / 20)
    samples = np.repeat(render(Scene(people=(Person(),)), coarse, 5), 20, axis=2)
    assert places(samples, fine)[-1] == {0: pytest.approx(1.0, abs=0.08)}


@pytest.mark.parametrize("rule", ["combined", "ppd", "pearson", "peak"])
@pytest.mark.parametrize("bins", [1, 4, 32])
def test_input_that_goes_flat_gives_finite_echoes(bins, rule):
    radar = replace(PULSED, rate_hz=5, frame_shape=(2, bins), first_bin_m=0.9)
    samples = render(Scene(people=(Person(), Person(distance_m=1.7))), radar, 40)
    samples[:10] = samples[100:] = 0
    with np.errstate(divide="raise", invalid="raise"):
        echoes = [echo for second in follow(samples, radar, bin_selection=rule) for echo in second]
    assert echoes
    assert all(
        np.isfinite(one.echo.samples).all() and np.isfinite(one.distance_m) for one in echoes
    )


def test_a_zone_out_of_range_is_refused():
    with pytest.raises(ValueError, match=r"zone_m is 3 to 4 m.* 0\.20 to 2\.06 m"):
        RangingFrontEnd(PULSED, Options(zone_m=(3, 4)))


def test_the_view_shows_motion_against_distance():
    front_end = RangingFrontEnd(FMCW, Options())
    assert front_end.view() is None
    for second in np.split(render(Scene(people=(Person(distance_m=1.1),)), FMCW, 3), 3):
        front_end.step(Second(second))
    view = front_end.view()
    assert view.distances_m[view.motion_db.argmax()] == pytest.approx(1.1, abs=0.05)
    assert view.motion_db.max() > 30
    assert np.median(view.motion_db) < 2
