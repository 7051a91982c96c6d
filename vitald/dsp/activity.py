"""How much an echo moves, second by second."""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import part


@part("f8[:, ::1](c16[:, :], i8, i8)", fastmath=True)
def activity(echo: Complexes, per_second: int, per_block: int) -> Floats:
    """Two rows, with a column for each whole second counted back from the newest sample.

    The first is the power of the speed, taken between means of `per_block` samples so that it
    shows through noise. The second is that of the jerk, which a fast-spinning echo still shows.
    """
    seconds = (echo.shape[1] - max(2 * per_block, 2)) // per_second
    powers = np.zeros((2, max(seconds, 0)))
    for channel in range(len(echo)):
        samples = echo[channel]
        for second in range(seconds):
            end = len(samples) - (seconds - 1 - second) * per_second
            jerk = speed = 0.0
            for index in range(end - per_second, end):
                bend = samples[index] - 2 * samples[index - 1] + samples[index - 2]
                jerk += bend.real**2 + bend.imag**2
            for last in range(end, end - per_second, -per_block):
                step = 0.0j
                for index in range(last - per_block, last):
                    step += samples[index] - samples[index - per_block]
                speed += step.real**2 + step.imag**2
            powers[0, second] += speed
            powers[1, second] += jerk
    return powers
