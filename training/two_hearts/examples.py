"""Windows of up to two people before a CW radar, as rows of features for some of the rates."""

import numpy as np

from drivers.radar import Radar
from drivers.simulator import Receiver, Simulation
from training.vitals import flaws
from training.vitals.scenes import draw_empty, draw_person, maybe, pick, seeded, spread, with_surges
from vitald.radars.two_hearts.features import FEATURES, RATES, HeartFeatures

# A rate is right within the first, and wrong beyond the second. Beats a minute.
_RIGHT, _WRONG = 0.8, 2.5
_WRONG_ROWS = 24
_LINES = "plain_at_1", "plain_at_2", "demodulated_at_1", "envelope_1_at_1", "envelope_3_at_1"
_MATCHES = "match_1_with_-1", "match_2_with_1"
_TEMPTING = [FEATURES.index(f"rest_{name}") for name in _LINES + _MATCHES]


def example(seed: int) -> dict[str, np.ndarray]:
    """Each row ends with its weight, and whether its rate is right."""
    rng, found = np.random.default_rng([seed, *b"two hearts"]), []
    features, truths = _draw_window(rng)
    misses, alone = abs(RATES[:, None] - truths), features.table(None)
    # The first heart that is found may be a harmonic or a sideband of a true one.
    mistake = int(np.where((misses > _WRONG).all(axis=1), _temptation(alone), 0).argmax())
    for known in (None, *misses.argmin(axis=0).tolist(), *maybe(rng, 0.5, [mistake], [])):
        table = alone if known is None else features.table(known)
        left = np.ones(len(truths), bool) if known is None else misses[known] > _WRONG
        nearest = misses[:, left].min(axis=1, initial=np.inf)
        right, wrong = np.flatnonzero(nearest < _RIGHT), np.flatnonzero(nearest > _WRONG)
        # Wrong rates that look right are drawn more often, and weighted to make up for it.
        chances = _temptation(table[wrong]) ** 3
        chances = np.minimum(1, _WRONG_ROWS * chances / chances.sum() + 0.02)
        drawn = rng.random(len(wrong)) < chances
        rows, weights = np.r_[right, wrong[drawn]], np.r_[np.ones(len(right)), 1 / chances[drawn]]
        found.append(np.column_stack((table[rows], weights, nearest[rows] < _RIGHT)))
    return {"rows": np.vstack(found).astype(np.float16)}


def _temptation(table: np.ndarray) -> np.ndarray:
    return (table[:, _TEMPTING] ** 2).mean(axis=1) + 1e-6


def _draw_window(rng: np.random.Generator) -> tuple[HeartFeatures, np.ndarray]:
    """Its features, and the heart rates in it."""
    rate_hz, channels = pick(rng, {20: 1, 36: 1, 40: 2, 50: 1, 62.5: 1}), maybe(rng, 0.33, 2, 1)
    radar = Radar.cw(rate_hz=rate_hz, carrier_hz=maybe(rng, 0.1, 60e9, 24.125e9), channels=channels)
    length_s, harsh = maybe(rng, 0.7, 30, rng.uniform(16, 30)), rng.random() < 0.2
    depths_mm, people = np.array([spread(rng, 0.5, 11), spread(rng, 0.15, 0.7)]), []
    shape = pick(
        rng, {"valves": 5, "sine": 3, "tone": 1, "smooth": 4, "recoil": 3, "ragged": 3, "bursts": 1}
    )
    for index in range(pick(rng, {0: 4, 1: 36, 2: 60})):
        breath_mm, pulse_mm = depths_mm * rng.uniform(0.7, 1.3, 2)
        lively = maybe(rng, 0.8, rng.uniform(0.3, 1.8))
        person = (
            draw_person(rng) if harsh else {"scatterers": pick(rng, {1: 3, 2: 1, 3: 1, 4: 2})}
        ) | {
            "distance_m": rng.uniform(0.4, 1),
            "strength": rng.uniform(0.3 if harsh else 0.6, 1) if index else 1,
            "heart_rate": maybe(rng, 0.85, rng.uniform(54, 108), rng.uniform(40, 175)),
            "respiration_rate": rng.uniform(7, 32) if harsh else rng.uniform(10, 22),
            "breath_depth_mm": breath_mm,
            "pulse_depth_mm": pulse_mm * (rng.random() < 0.97),
            "inhale_share": maybe(rng, 0.5, maybe(rng, 0.5, 0.5, rng.uniform(0.35, 0.6)), None),
            "breath_rest": maybe(rng, 0.25, rng.uniform(0, 0.35)),
            "beat_shape": shape,
            "rhythm": "regular",
            "unevenness": lively * rng.uniform(0.01, 0.06),
            "sinus_arrhythmia": lively * rng.uniform(0.005, 0.045),
            "heart_wander": lively
            * maybe(rng, 0.7, rng.uniform(0.003, 0.015), rng.uniform(0.01, 0.04)),
            "heart_jitter": lively * maybe(rng, 0.6, 0.01, 0.001),
        }
        people.append(person)
    noise = spread(rng, 1e-4, 2e-2 if harsh else 4e-3) * np.sqrt(rate_hz)
    receiver = Receiver(
        noise=noise,
        gain_imbalance=rng.uniform(0.85, 1.15),
        phase_imbalance_deg=rng.uniform(-12, 12),
        highpass_hz=maybe(rng, 0.2, spread(rng, 0.05, 1), None),
    )
    things = {"people": people} if people else draw_empty(rng, 60)
    scene = seeded(rng, receiver=receiver, **things)
    simulation = Simulation(with_surges(rng, scene, length_s), radar)
    samples = simulation.read_seconds(length_s)
    if harsh:
        samples = flaws.spoil_mixer(rng, samples, rate_hz, noise, occupied=bool(people))
    hearts = [body.heart for body in simulation.bodies if body.person.pulse_depth_mm]
    beats_s = [np.array(heart.beats_s) for heart in hearts]
    rates = np.array([60 / np.diff(own_s[own_s > 0]).mean() for own_s in beats_s])
    return HeartFeatures(samples @ np.array([1, 1j])[:channels], rate_hz), rates
