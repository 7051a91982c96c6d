"""The chest of the papers' equations, which is what a new user tries first. No simulator."""

import numpy as np
import pytest

from vitald import Monitor, Radar

SHAPES = {
    "a sine": lambda beats: 0.5 * np.sin(2 * np.pi * beats),
    "a bump": lambda beats: np.sin(np.pi * beats) ** 8,
    "none": lambda beats: 0 * beats,
}


def heart_rates(shape, seed):
    """From 25 s on, as errors. Both rates are perfectly steady."""
    rng = np.random.default_rng(seed)
    radar = Radar.cw(rate_hz=(20, 50, 100, 200)[seed % 4], carrier_hz=(5.8e9, 24e9, 60e9)[seed % 3])
    minutes = np.arange(90 * radar.rate_hz) / radar.rate_hz / 60
    heart, breath, breath_m, pulse_m = rng.uniform((52, 10, 1e-3, 1.5e-4), (110, 20, 3e-3, 4e-4))
    chest_m = breath_m * np.sin(2 * np.pi * breath * minutes)
    chest_m += pulse_m * SHAPES[shape](heart * minutes)
    echo = np.exp(4j * np.pi * chest_m / radar.wavelength_m + 1j * rng.uniform(0, 7))
    samples = np.c_[echo.real, echo.imag] + rng.normal(0, 0.01, (len(echo), 2))
    readings = Monitor(radar).feed(samples)[25:]
    return np.array([reading.heart_rate or np.nan for reading in readings]) - heart


@pytest.mark.accuracy
@pytest.mark.parametrize("shape", ["a sine", "a bump"])
def test_a_pulse_that_never_varies_is_measured(shape):
    errors = abs(np.concatenate([heart_rates(shape, seed) for seed in range(100, 124)]))
    print(f"{shape}: right in {np.mean(errors < 5):.0%}, wrong in {np.mean(errors >= 5):.1%}")
    assert np.mean(errors < 5) > 0.8
    assert np.mean(errors >= 5) < 0.01


@pytest.mark.parametrize("seed", range(12))
def test_no_pulse_is_found_in_a_sine_of_breathing_alone(seed):
    assert np.isnan(heart_rates("none", seed)).all()
