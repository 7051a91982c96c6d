"""Seflek, Acar and Yaldiz: a plate that moves by 8.5 mm before I/Q radars at 24 and 2.4 GHz."""

import numpy as np

import vitald

RATE_HZ, STROKES_A_MINUTE = 100, 18

t = np.arange(60 * RATE_HZ) / RATE_HZ
plate_m = 8.5e-3 / 2 * np.sin(2 * np.pi * t * STROKES_A_MINUTE / 60)
noise = np.random.default_rng(0).normal(0, 0.003, (len(t), 2)) @ (1, 1j)

last = {}
for carrier_hz in (24e9, 2.4e9):
    radar = vitald.Radar.cw(rate_hz=RATE_HZ, carrier_hz=carrier_hz)
    echo = np.exp(4j * np.pi * plate_m / radar.wavelength_m) + (0.4 - 0.2j) + noise
    reading = last[carrier_hz] = vitald.analyze(echo, radar=radar, method="fft").readings[-1]
    print(
        f"{carrier_hz / 1e9} GHz: {reading.breath_depth_mm} mm, {reading.respiration_rate} a minute"
    )
