"""Fits the weights that tell two hearts apart: `python -m training.two_hearts.heart_judge`.

It takes about five minutes of one core, and is needed after any change to `two_hearts/clues.py`.
"""

from itertools import pairwise

import numpy as np

from drivers.radar import Radar
from training.two_hearts.couples import SHAPES, draw_couple
from vitald.radars.two_hearts.clues import RATES, HeartClues
from vitald.radars.two_hearts.judge import WEIGHTS_PATH, Judge

HIDDEN = (64, 32)
# Windows in each round. The judge of one round picks the hardest wrong rates for the next.
ROUNDS = (1500, 4500, 14000)
EPOCHS = 8
DECAY = 5e-4
BATCH = 512
WRONG_ROWS = 18
# A rate is right within the first, and wrong beyond the second. Beats a minute.
RIGHT, WRONG = 0.8, 2.5


def draw_window(rng):
    """The clues of a random window, and the heart rates in it."""
    heart_rates = [
        rng.uniform(54, 108) if rng.random() < 0.85 else rng.uniform(40, 175)
        for _ in range(rng.choice(3, p=[0.07, 0.3, 0.63]))
    ]
    channels = int(rng.choice([1, 1, 2]))
    rate_hz = float(rng.choice([20, 36, 40, 40, 50, 62.5]))
    radar = Radar.cw(rate_hz=rate_hz, carrier_hz=24.125e9, channels=channels)
    length_s = 30 if rng.random() < 0.7 else rng.uniform(16, 30)
    depth_mm = np.exp(rng.uniform(np.log(0.5), np.log(11)))
    shape, harsh = rng.choice(SHAPES), rng.random() < 0.25
    couple = draw_couple(rng, radar, length_s, heart_rates, shape, depth_mm, harsh)
    echo = couple.samples @ np.array([1, 1j])[:channels]
    return HeartClues(echo, rate_hz), couple.heart_rates(length_s, length_s)


def examples(rng, judge):
    """Rows of clues from one window, each with a weight and whether its rate is right."""
    clues, truths = draw_window(rng)
    misses = abs(RATES[:, None] - truths)
    knowns = {None, *misses.argmin(axis=0).tolist()}
    if judge:
        pick = int(judge.log_odds(clues.table(None)).argmax())
        knowns |= {pick} if misses[pick].min(initial=np.inf) > RIGHT else set()
    for known in sorted(knowns, key=str):
        table = clues.table(known)
        left = np.ones(len(truths), bool) if known is None else misses[known] > WRONG
        nearest = misses[:, left].min(axis=1, initial=np.inf)
        wrong = np.flatnonzero(nearest > WRONG)
        # Wrong rates that look right are drawn more often, and weighted to make up for it.
        odds = judge.log_odds(table[wrong]) if judge else np.zeros(len(wrong))
        chances = np.exp(np.minimum(odds, 0) / 1.5) + 0.005
        chances = np.minimum(1, WRONG_ROWS * chances / chances.sum())
        drawn = rng.random(len(wrong)) < chances
        right = np.flatnonzero(nearest < RIGHT)
        rows, weights = np.r_[right, wrong[drawn]], np.r_[np.ones(len(right)), 1 / chances[drawn]]
        yield np.column_stack((table[rows], weights, nearest[rows] < RIGHT)).astype(np.float16)


def fit(rng, rows):
    """Adam on the cross-entropy, with the scaling of the clues folded into the first layer."""
    sample = rows[rng.integers(len(rows), size=20_000), :-2].astype(np.float32)
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + 1e-3
    sizes = (len(mean), *HIDDEN, 1)
    layers = [
        rng.normal(0, before**-0.5, (before + 1, after)).astype(np.float32)
        for before, after in pairwise(sizes)
    ]
    judge = Judge(layers)
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    steps = EPOCHS * len(rows) // BATCH
    for step in range(steps):
        batch = rows[rng.integers(len(rows), size=BATCH)].astype(np.float32)
        *inputs, log_odds = judge.activations((batch[:, :-2] - mean) / spread)
        error = (0.5 + 0.5 * np.tanh(log_odds / 2) - batch[:, -1:]) * batch[:, -2:-1] / BATCH
        pace = 3e-3 * min(1, step / 200) * (1 - step / steps)
        for layer, values, (speed, size) in reversed([*zip(layers, inputs, moments, strict=True)]):
            gradient = np.vstack((values.T @ error, error.sum(axis=0))) + DECAY * layer
            error = error @ layer[:-1].T * (values > 0)
            speed += 0.1 * (gradient - speed)
            size += 0.01 * (gradient**2 - size)
            layer -= pace * speed / (np.sqrt(size) + 1e-8)
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return judge


def main():
    rng = np.random.default_rng(0)
    judge, rows = None, []
    for windows in ROUNDS:
        rows = [np.vstack(rows + [part for _ in range(windows) for part in examples(rng, judge)])]
        judge = fit(rng, rows[0])
        print(f"fitted {len(rows[0])} examples", flush=True)
    np.savez(WEIGHTS_PATH, *judge.layers)


if __name__ == "__main__":
    main()
