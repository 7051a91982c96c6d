"""What the network is built from. Values have a row for each candidate.

A layer is a matrix with a row for each input, and its bias in one more.
"""

import math

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import part
from vitald.dsp.sums import weighted_sums

# Features are cut off this many standard deviations out, so that the unheard-of counts as unusual.
FARTHEST = 4.0
# The ratios at which one rhythm can pass for another, and how near two rates must be to count.
KINSHIPS = tuple(math.log(ratio) for ratio in (1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3))
NEAR = 0.05
# An estimate this share away from the blend counts half. A miscounted breath is about twice as far.
AGREEING = 0.06


@part("f4[:, ::1](f8[:, ::1], f4[:, ::1])")
def scaled(features: Floats, scale: Singles) -> Singles:
    """Not even a NaN gets through to poison the beliefs."""
    result = np.zeros(features.shape, np.float32)
    for row in range(len(features)):
        for column in range(features.shape[1]):
            value = (features[row, column] - scale[0, column]) / scale[1, column]
            value = value if value < FARTHEST else FARTHEST
            result[row, column] = value if value > -FARTHEST else -FARTHEST
    return result


@part("f4[:, ::1](f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f8)", fastmath=True)
def dense(layer: Singles, first: Singles, second: Singles, third: Singles, floor: float) -> Singles:
    """Of three inputs side by side. One that has a single row serves for all."""
    result = np.zeros((len(first), layer.shape[1]), np.float32)
    joined, weights = np.zeros(len(layer), np.float32), layer.reshape(layer.size)
    joined[-1] = 1
    for row in range(len(first)):
        place = 0
        for inputs in (first, second, third):
            for column in range(inputs.shape[1]):
                joined[np.uint64(place + column)] = inputs[min(row, len(inputs) - 1), column]
            place += inputs.shape[1]
        weighted_sums(result[row], joined, weights, layer.shape[1])
        for unit in range(layer.shape[1]):
            result[row, unit] = max(floor, result[row, unit])
    return result


@part("f4[:, ::1](f4[:, ::1], f4[:, ::1])", fastmath=True)
def moved(beliefs: Singles, gates: Singles) -> Singles:
    """The first half of `gates` says how far to move, and the second where to."""
    result, width = np.zeros(beliefs.shape, np.float32), beliefs.shape[1]
    for row in range(len(beliefs)):
        for unit in range(width):
            gain = 1 / (1 + np.exp(min(-2.0 * gates[row, unit], 50.0)))
            target = 1 / (1 + np.exp(min(-2.0 * gates[row, width + unit], 50.0)))
            result[row, unit] = beliefs[row, unit] + gain * (target - beliefs[row, unit])
    return result


@part("f4[:, ::1](f4[:, ::1], f4[:, ::1], f8[:, ::1])", fastmath=True)
def threats(layer: Singles, rivals: Singles, rates: Floats) -> Singles:
    """For each candidate, the most that any other has against it, given the ratio of the two."""
    threat, inputs = np.zeros(rivals.shape, np.float32), np.zeros(len(KINSHIPS) + 2)
    for row in range(len(rates)):
        for other in range(len(rates)):
            if rates[row, 0] == rates[other, 0]:
                continue
            apart = np.log(rates[row, 0] / rates[other, 0])
            for kin in range(len(KINSHIPS)):
                off = min(abs(apart - KINSHIPS[kin]) / NEAR, 8.0)
                inputs[kin] = np.exp(-off * off)
            inputs[-2], inputs[-1] = apart, 1.0
            for unit in range(rivals.shape[1]):
                total = np.float64(rivals[other, unit])
                for place in range(len(KINSHIPS) + 2):
                    total += inputs[place] * layer[place, unit]
                threat[row, unit] = max(threat[row, unit], total)
    return threat


@part("f4[:, ::1](f4[:, ::1])", fastmath=True)
def highest(beliefs: Singles) -> Singles:
    best = np.zeros((1, beliefs.shape[1]), np.float32)
    for row in range(len(beliefs)):
        for unit in range(beliefs.shape[1]):
            best[0, unit] = max(best[0, unit], beliefs[row, unit])
    return best


@part("UniTuple(f4[:, ::1], 2)(f8[:, ::1], f8[:, ::1], f4[:, ::1])", fastmath=True)
def inherit(rates: Floats, before: Floats, beliefs: Singles) -> tuple[Singles, Singles]:
    """The beliefs about what had each rate `before`; and those again, beside how far they are
    behind the best.
    """
    width = beliefs.shape[1]
    inherited = np.zeros((len(rates), width), np.float32)
    context = np.zeros((len(rates), 2 * width), np.float32)
    for row in range(len(rates)):
        total = 0.01
        for other in range(len(before)):
            off = min(abs(np.log(rates[row, 0] / before[other, 0])) / (2 * NEAR), 6.0)
            share = np.exp(-off * off)
            total += share
            for unit in range(width):
                inherited[row, unit] += share * beliefs[other, unit]
                context[row, width + unit] = max(context[row, width + unit], beliefs[other, unit])
        for unit in range(width):
            context[row, unit] = inherited[row, unit] = inherited[row, unit] / total
            context[row, width + unit] -= inherited[row, unit]
    return inherited, context


@part("f8(f8)")
def probability(log_odds: float) -> float:
    return float(0.5 + 0.5 * np.tanh(0.5 * log_odds))


@part("f8(f8[::1], f4[::1], f8)")
def blend(estimates: Floats, leanings: Singles, centre: float) -> float:
    """A mean weighted by leanings, which make none count for over 400 times another.

    An estimate counts for less the further it is from `centre`, unless that is zero.
    """
    total = weights = 0.0
    for index in range(len(estimates)):
        apart = (estimates[index] / centre - 1) / AGREEING if centre else 0.0
        weight = np.exp(6 * probability(2.0 * leanings[index])) / (1 + apart**2)
        total, weights = total + weight * estimates[index], weights + weight
    return total / weights
