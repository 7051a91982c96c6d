"""How far each beat lies from where it was placed, by matching it with the mean of the others.

Beats run along the last axis throughout.
"""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import CONSTANT, part

# The whole beat is matched but for this share at each end, where the neighbours intrude.
_TAPER = 0.15
_TINY = 1e-12


@part("f8[:, :, ::1](f8[:, ::1], f8[::1], f8[::1], i8, i8)", fastmath=True)
def beat_spectra(
    signals: Floats, times: Floats, signs: Floats, length: int, harmonics: int
) -> Floats:
    """Of the `length` samples from each of `times`: for each signal, the real and the imaginary
    part of each harmonic in turn. The first two signals are turned over where a sign is negative.
    """
    count = len(times)
    spectra, pieces = np.zeros((len(signals), 2 * harmonics, count)), np.zeros((length, count))
    for row in range(len(signals)):
        for age in range(length):
            taper = min(1.0, min(age + 0.5, length - age - 0.5) / (_TAPER * length))
            for beat in range(count):
                sign = -taper if row < 2 and signs[beat] < 0 else taper
                pieces[age, beat] = sign * signals[row, np.uint64(int(times[beat]) + age)]
        for harmonic in range(harmonics):
            angle = -2 * np.pi * (harmonic + 1) / length
            cosine, sine, x, y = np.cos(angle), np.sin(angle), 1.0, 0.0
            for age in range(length):
                for beat in range(count):
                    spectra[row, 2 * harmonic, beat] += x * pieces[age, beat]
                for beat in range(count):
                    spectra[row, 2 * harmonic + 1, beat] += y * pieces[age, beat]
                x, y = x * cosine - y * sine, x * sine + y * cosine
    for beat in range(count):
        angle = 2 * np.pi * (times[beat] - int(times[beat])) / length
        cosine, sine, x, y = np.cos(angle), np.sin(angle), 1.0, 0.0
        for place in range(0, 2 * harmonics, 2):
            x, y = x * cosine - y * sine, x * sine + y * cosine
            for row in range(len(signals)):
                real, imag = spectra[row, place, beat], spectra[row, place + 1, beat]
                spectra[row, place, beat] = real * x - imag * y
                spectra[row, place + 1, beat] = real * y + imag * x
    return spectra


@part(f"Tuple((f8[:, :, ::1], f8[:, ::1]))(f8[:, :, ::1], f8[::1], {CONSTANT}, f8)", fastmath=True)
def match_beats(
    spectra: Floats, trust: Floats, shifts: Floats, period: float
) -> tuple[Floats, Floats]:
    """The log likelihood of each signal, shift and beat, and how badly each beat fits unshifted.

    `period` is that of the first harmonic, in the unit of `shifts`.
    """
    signals, parts, count = spectra.shape
    scores, misfits = np.zeros((signals, len(shifts), count)), np.zeros((signals, count))
    matches, errors = np.zeros((2, count)), np.zeros(count)
    total = _TINY
    for beat in range(count):
        total += trust[beat] * trust[beat]
    for place in range(0, parts, 2):
        for row in range(signals):
            sum_x = sum_y = 0.0
            for beat in range(count):
                sum_x += trust[beat] * trust[beat] * spectra[row, place, beat]
                sum_y += trust[beat] * trust[beat] * spectra[row, place + 1, beat]
            noise = power = _TINY
            for beat in range(count):
                x, y = spectra[row, place, beat], spectra[row, place + 1, beat]
                weight = trust[beat] * trust[beat]
                u = (sum_x - weight * x) / (total - weight)
                v = (sum_y - weight * y) / (total - weight)
                errors[beat] = (x - u) * (x - u) + (y - v) * (y - v)
                noise, power = noise + errors[beat] / count, power + (u * u + v * v) / count
                matches[0, beat], matches[1, beat] = x * u + y * v, y * u - x * v
            for beat in range(count):
                misfits[row, beat] += (1 + errors[beat] / noise) / parts
            # A harmonic that hardly stands out of the noise would only add its own.
            gain = 2 * (1 - noise / count / power) / noise
            for shift in range(len(shifts) if gain > 0 else 0):
                angle = np.pi * (place + 2) * shifts[shift] / period
                x, y = gain * np.cos(angle), gain * np.sin(angle)
                for beat in range(count):
                    scores[row, shift, beat] += x * matches[0, beat] - y * matches[1, beat]
    for row in range(signals):
        for shift in range(len(shifts)):
            for beat in range(count):
                scores[row, shift, beat] /= misfits[row, beat]
    return scores, misfits


@part(f"UniTuple(f8[:, ::1], 3)(f8[:, :, ::1], {CONSTANT})", fastmath=True)
def shift_posteriors(scores: Floats, shifts: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean and the spread of the shift, and the best score: by the first signal, by the
    others, by all, and by the last.
    """
    shape = 4, scores.shape[2]
    means, spreads, heights = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    own, last = np.zeros(len(shifts)), len(scores) - 1
    for view in range(4):
        # The signals share much of their noise, so together they count for less than their sum.
        weight = 0.5 if view == 2 else 1.0
        first, end = (0, 1, 0, last)[view], last + 1 if view else 1
        for beat in range(shape[1]):
            height = -1e300
            for shift in range(len(shifts)):
                own[shift] = 0.0
                for row in range(first, end):
                    own[shift] += weight * scores[row, shift, beat]
                height = max(height, own[shift])
            mass = mean = squares = 0.0
            for shift in range(len(shifts)):
                off = shifts[shift]
                log_chance = own[shift] - height - 2 * off * off / (shifts[0] * shifts[0])
                if log_chance > -20:
                    chance = np.exp(log_chance)
                    mass, mean = mass + chance, mean + chance * off
                    squares += chance * off * off
            means[view, beat], heights[view, beat] = mean / mass, height
            spreads[view, beat] = np.sqrt(abs(squares - mean * mean / mass) / mass)
    return means, spreads, heights
