"""Random CW echoes of up to two people, from formulas that the network was never trained on."""

from dataclasses import dataclass

import numpy as np

from drivers.radar import Radar
from drivers.simulator import Curtain, Fan, Mover, Person, Receiver, Scene, Simulation

SHAPES = ("sine", "harmonics", "pulse", "simulator")
_FLAWLESS = Receiver(noise=0, gain_imbalance=1, phase_imbalance_deg=0)


@dataclass(frozen=True)
class Couple:
    radar: Radar
    samples: np.ndarray
    beats_s: list[np.ndarray]
    respiration_rates: list[float]

    def heart_rates(self, end_s, window_s=20):
        recent = [beats[(beats > end_s - window_s) & (beats <= end_s)] for beats in self.beats_s]
        return np.array([60 * (len(beats) - 1) / np.ptp(beats) for beats in recent])


def draw_couple(rng, radar, duration_s, heart_rates, shape, depth_mm, harsh=False):
    """`depth_mm` is a typical breath. A harsh room adds twitches, a hum and much more noise."""
    radar_both = Radar.cw(rate_hz=radar.rate_hz, carrier_hz=radar.carrier_hz)
    times_s = np.arange(round(duration_s * radar.rate_hz)) / radar.rate_hz
    respiration_rates = [rng.uniform(7, 32) if harsh else rng.uniform(10, 22) for _ in heart_rates]
    echo, beats_s = np.zeros(len(times_s), complex), []
    pulse_mm = _log_uniform(rng, 0.15, 0.7)
    for index, rates in enumerate(zip(heart_rates, respiration_rates, strict=True)):
        draw = _simulated if shape == "simulator" else _formula
        depths_mm = rng.uniform(0.7, 1.3, 2) * (depth_mm, pulse_mm)
        own, beats = draw(rng, radar_both, times_s, shape, *rates, *depths_mm)
        echo += own * (rng.uniform(0.3 if harsh else 0.6, 1) if index else 1)
        beats_s.append(beats)
    if not heart_rates:
        echo += _nobody(rng, radar_both, times_s, depth_mm)
    if harsh:
        echo += _disturbances(rng, times_s)
    skewed = rng.uniform(0.85, 1.15) * (echo * np.exp(1j * rng.uniform(-0.2, 0.2))).imag
    samples = np.column_stack((echo.real, skewed))[:, : radar.frame_shape[0]]
    if rng.random() < 0.2:
        samples = _high_passed(samples, radar.rate_hz, _log_uniform(rng, 0.05, 1))
    # Per root hertz, so that it does not depend on the sample rate.
    noise = _log_uniform(rng, 1e-4, 2e-2 if harsh else 4e-3) * np.sqrt(radar.rate_hz)
    samples = samples + rng.normal(size=samples.shape[1]) + rng.normal(0, noise, samples.shape)
    return Couple(radar, samples, beats_s, respiration_rates)


def _nobody(rng, radar, times_s, depth_mm):
    """Breathing without a heart, or any of a fan, a curtain and a mover."""
    if rng.random() < 0.3:
        return _formula(rng, radar, times_s, "sine", 60, rng.uniform(8, 40), depth_mm, 0)[0]
    fan = Fan(rotation_hz=rng.uniform(2, 25), swivel_period_s=rng.choice([None, 7, 12]))
    curtain = Curtain(frequency_hz=rng.uniform(0.2, 1), swing_m=depth_mm / 1000)
    mover = Mover(frequency_hz=rng.uniform(0.15, 0.6), travel_mm=depth_mm)
    things = {"fans": (fan,), "curtains": (curtain,), "movers": (mover,)}
    chosen = {name: thing for name, thing in things.items() if rng.random() < 0.4}
    scene = Scene(seed=int(rng.integers(2**31)), receiver=_FLAWLESS, **chosen)
    return Simulation(scene, radar).read(len(times_s)) @ [1, 1j]


def _simulated(rng, radar, times_s, _shape, heart_rate, respiration_rate, depth_mm, pulse_mm):
    changes = ((rng.uniform(0, times_s[-1]), heart_rate * rng.uniform(0.87, 1.15)),)
    person = Person(
        distance_m=rng.uniform(0.4, 1),
        heart_rate=heart_rate,
        respiration_rate=respiration_rate,
        breath_depth_mm=depth_mm,
        pulse_depth_mm=pulse_mm,
        unevenness=rng.uniform(0.01, 0.1),
        sinus_arrhythmia=rng.uniform(0, 0.08),
        heart_changes=changes if rng.random() < 0.2 else (),
        scatterers=int(rng.integers(1, 5)),
    )
    scene = Scene(seed=int(rng.integers(2**31)), people=(person,), clutter=(), receiver=_FLAWLESS)
    simulation = Simulation(scene, radar)
    return simulation.read(len(times_s)) @ [1, 1j], np.array(simulation.bodies[0].heart.beats_s)


def _formula(rng, radar, times_s, shape, heart_rate, respiration_rate, depth_mm, pulse_mm):
    lively = rng.choice([0, 0.5, 1, 1.5]) * rng.uniform(0.7, 1.3)
    breaths = _cycles(rng, times_s, respiration_rate * (1 + 0.05 * lively * _wander(rng, times_s)))
    if rng.random() < 0.6:
        breath = _harmonics(rng, breaths, rng.choice([0, 0.15, 0.3]), 3)
    else:
        breath = abs(np.sin(np.pi * breaths)) ** rng.uniform(1.5, 5)
    breath = (breath - breath.mean()) / np.ptp(breath)
    swing = rng.uniform(0.02, 0.08) * breath + rng.uniform(0.005, 0.025) * _wander(rng, times_s)
    # Real hearts often roam further, and one that does must not pass for two.
    roaming = (rng.random() < 0.3) * rng.uniform(0.01, 0.06)
    roam = roaming * _wander(rng, times_s, _log_uniform(rng, 0.02, 0.15))
    beats = _cycles(rng, times_s, heart_rate * (1 + lively * swing + roam))
    if shape == "pulse":
        pulse = _pulses(rng, beats, heart_rate)
    else:
        pulse = _harmonics(
            rng, beats, rng.uniform(*((0, 0.1) if shape == "sine" else (0.2, 0.6))), 5
        )
    pulse_mm = pulse_mm * pulse / np.ptp(pulse)
    breath_mm = depth_mm * breath * (1 + 0.1 * lively * _wander(rng, times_s))
    sway_mm = rng.uniform(0, 0.4) * lively * _wander(rng, times_s, 0.04)
    echo = np.zeros(len(times_s), complex)
    for point in range(rng.choice([1, 1, 3])):
        size, breath_gain, pulse_gain = rng.uniform(0.1, (0.5, 1.3, 1)) if point else (1, 1, 1)
        shift_m = 1e-3 * (breath_gain * breath_mm + pulse_gain * pulse_mm + sway_mm)
        echo += size * np.exp(2j * np.pi * (2 * shift_m / radar.wavelength_m + rng.random()))
    return echo, np.interp(np.arange(1, beats[-1]), beats, times_s)


def _cycles(rng, times_s, rates):
    return rng.random() + np.cumsum(rates) / 60 * times_s[1]


def _harmonics(rng, cycles, fall, count):
    phases = rng.random(count) * (rng.random() < 0.7)
    return sum(fall**k * np.sin(2 * np.pi * ((k + 1) * cycles + phases[k])) for k in range(count))


def _pulses(rng, beats, heart_rate):
    width = rng.uniform(0.035, 0.11) * heart_rate / 60
    ages = (beats[:, None] - [0, rng.uniform(0.25, 0.45)] + 0.5) % 1 - 0.5
    bumps = np.exp(-0.5 * (ages / width) ** 2)
    if rng.random() < 0.3:
        bumps *= np.sin(ages / width * rng.uniform(0.5, 2))
    return bumps @ [1, rng.uniform(-0.5, 0.6)]


def _disturbances(rng, times_s):
    twitch = np.exp(-(((times_s - rng.uniform(0, times_s[-1])) / rng.uniform(0.2, 1.5)) ** 2))
    shiver = _wander(rng, times_s, 4) + 1j * _wander(rng, times_s, 4)
    hum = np.sin(2 * np.pi * rng.uniform(3.5, 18) * times_s) * np.exp(2j * np.pi * rng.random())
    sizes = (rng.random(3) < 0.4) * _log_uniform(rng, [0.02, 0.003, 0.003], [0.5, 0.1, 0.1])
    return (sizes[0] * twitch + sizes[1]) * shiver + sizes[2] * hum


def _wander(rng, times_s, corner_hz=0.08):
    """Noise of unit size that falls off above the corner."""
    frequencies_hz = np.fft.rfftfreq(2 * len(times_s), times_s[1])
    weights = 1 / (1 + (frequencies_hz / corner_hz) ** 3)
    noise = np.fft.irfft(weights * (rng.normal(size=(len(weights), 2)) @ [1, 1j]))
    return noise[: len(times_s)] / np.sqrt(np.mean(noise**2))


def _high_passed(samples, rate_hz, corner_hz):
    mirrored = np.vstack((samples, samples[::-1]))
    ratios = 1j * np.fft.rfftfreq(len(mirrored), 1 / rate_hz)[:, None] / corner_hz
    spectrum = np.fft.rfft(mirrored, axis=0) * ratios / (1 + ratios)
    return np.fft.irfft(spectrum, axis=0)[: len(samples)]


def _log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))
