"""An estimator of your own on vitald's breathing waveform, scored beside vitald's."""

import numpy as np
from simulated import simulate

import vitald

WINDOW_S = 20


def tallest_peak(breath: np.ndarray, rate_hz: float) -> float | None:
    """Breaths a minute."""
    if len(breath) < WINDOW_S * rate_hz or np.isnan(breath).any():
        return None
    spectrum = abs(np.fft.rfft((breath - breath.mean()) * np.hanning(len(breath)), 8192))
    rates = 60 * np.fft.rfftfreq(8192, 1 / rate_hz)
    return float(rates[np.argmax(spectrum * (rates > 5))])


path = simulate("sitting", 120)
found = vitald.analyze(path)
wave = found.waveforms[0]

own = []
for reading in found.readings:
    window = wave.breath[: round(reading.t * wave.rate_hz)][-round(WINDOW_S * wave.rate_hz) :]
    rate = tallest_peak(window, wave.rate_hz)
    own.append(vitald.Reading(t=reading.t, status=reading.status, respiration_rate=rate))

references = vitald.References.from_arrays(np.load(path))
figures = {
    name: vitald.score(readings, references).figures()["respiration"]
    for name, readings in (("yours", own), ("vitald", found.readings))
}
for name, one in figures.items():
    print(f"{name}: coverage {one['coverage']:.0%}, MAE {one['mae']:.2f}, wrong {one['wrong']:.0%}")
