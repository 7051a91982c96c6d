"""Kernels that bring the heartbeat out of an echo."""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import part


@part
def phase_acceleration(steps: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """The change from each step of phase to the next, times the echo's amplitude there; and that
    amplitude. It needs no unwrapping, and counts for little where the echo fades.
    """
    count = len(steps)
    acceleration, amplitude = np.zeros(count), np.zeros(count)
    later_steps, later_radii = steps[1:], radii[1:]
    for index in range(count - 1):
        change = later_steps[index] - steps[index]
        change -= 2 * np.pi * np.rint(change / (2 * np.pi))
        amplitude[index] = np.sqrt(radii[index] * later_radii[index])
        acceleration[index] = amplitude[index] * change
    amplitude[count - 1] = amplitude[count - 2]
    return acceleration, amplitude


@part
def steadied_acceleration(centred: Complexes, slow_turns: Complexes) -> Floats:
    """Second difference (real and imaginary rows) of the echo with its slow turning undone.

    At 60 GHz a deep breath spins the echo at several hertz, right into the band of the beat.
    """
    count = len(centred)
    scales = np.zeros(count)
    for index in range(count):
        turn = slow_turns[index]
        scales[index] = 1 / (np.sqrt(turn.real**2 + turn.imag**2) + 1e-300)
    result = np.zeros((2, count))
    rotation = 1.0 + 0.0j
    before = here = centred[0]
    for index in range(1, count):
        if scales[index] < 1e299:
            rotation *= np.conj(slow_turns[index]) * scales[index]
        after = centred[index] * rotation
        if index > 1:
            bend = after - 2 * here + before
            result[0, index - 1], result[1, index - 1] = bend.real, bend.imag
        before, here = here, after
    return result


@part
def flatten_line(spectrum: Complexes, first: int, last: int, width: int) -> None:
    """Cut the bins from `first` to `last` down to the floor of the `width` bins above them."""
    above = spectrum[last + 1 : last + width]
    if len(above):
        logs = 0.0
        for index in range(0, len(above), 3):
            logs += np.log(above[index].real ** 2 + above[index].imag ** 2 + 1e-300)
        floor = np.exp(logs / ((len(above) + 2) // 3))
        for index in range(max(first, 0), last + 1):
            power = spectrum[index].real ** 2 + spectrum[index].imag ** 2
            if power > floor:
                spectrum[index] *= np.sqrt(floor / power)


@part
def whiten(spectrum: Complexes, first_bin: int, width: float) -> None:
    """Divide by the spectrum's floor, and scale to a mean power of 1. Lower bins become zero.

    The floor is a geometric mean over `width` bins, which lines hardly raise.
    """
    group = max(1, int(width / 8))
    groups = (len(spectrum) - first_bin + group - 1) // group
    powers, levels = np.zeros(groups), np.zeros(groups)
    for index in range(groups):
        first, power = first_bin + index * group, 1e-200
        size = min(group, len(spectrum) - first)
        for place in range(first, first + size):
            power += spectrum[np.uint64(place)].real ** 2 + spectrum[np.uint64(place)].imag ** 2
        powers[index], levels[index] = power, np.log(power / size)
    reach = int(2.5 * width / group)
    bell = np.zeros(2 * reach + 1)
    for index in range(len(bell)):
        bell[index] = np.exp(-0.5 * ((index - reach) * group / width) ** 2)
    gains, power = np.zeros(groups), 0.0
    for index in range(groups):
        first = max(0, index - reach)
        near, shares = levels[first : index + reach + 1], bell[first - index + reach :]
        total = weight = 0.0
        for other in range(len(near)):
            total += shares[other] * near[other]
            weight += shares[other]
        gains[index] = np.exp(-total / weight)
        power += gains[index] * powers[index] / len(spectrum)
    for index in range(first_bin):
        spectrum[index] = 0
    for index in range(groups):
        gain = np.sqrt(gains[index] / power)
        for place in range(index * group, min((index + 1) * group, len(spectrum) - first_bin)):
            spectrum[np.uint64(first_bin + place)] *= gain


@part
def comb(autocorrelation: Floats, rates: Floats, unit: float, jitter: float) -> Floats:
    """How high the first multiples of each rate's period, in `unit` samples, lie on the
    autocorrelation. Each is blurred as far as intervals that vary by `jitter` would blur it.
    """
    evidence = np.zeros(len(rates))
    for index in range(len(rates)):
        period = unit / rates[index]
        for multiple in range(1, 5):
            centre = multiple * period
            reach = 1 + 2 * jitter * period * np.sqrt(multiple)
            if centre + reach + 1 < len(autocorrelation):
                total = 0.0
                for lag in range(int(centre - reach) + 1, int(centre + reach) + 1):
                    total += (reach - abs(lag - centre)) * autocorrelation[lag]
                evidence[index] += total / (reach * np.sqrt(reach * multiple))
    return evidence


@part
def highest_peaks(evidence: Floats, rates: Floats, most: int) -> Floats:
    """The `rates` at which `evidence` peaks, the best first."""
    found, ceiling = np.zeros(most), 1e300
    for count in range(most):
        best, highest = 0, -1e300
        for index in range(1, len(rates) - 1):
            is_peak = evidence[index - 1] < evidence[index] >= evidence[index + 1]
            if is_peak and highest < evidence[index] < ceiling:
                best, highest = index, evidence[index]
        if not best:
            return found[:count]
        found[count], ceiling = rates[best], highest
    return found
