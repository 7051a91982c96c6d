"""What the model should have said in each second. A label is NaN where either answer will do."""

import numpy as np

from drivers.simulator.body import WALK_S
from vitald.vitals.network import BODY_OUTPUTS

# No rate at all, as against NaN for one that is not known.
NO_RATE = -1.0
PAUSE_S = 10


def filled(seconds, body, rate):
    labels = {name: np.full(len(seconds), body) for name in BODY_OUTPUTS}
    return labels | {name: np.full((len(seconds), 2), rate) for name in ("heart", "breath")}


def of_simulation(simulation, seconds, vanishes_s):
    labels = filled(seconds, 0.0, NO_RATE)
    for mover in simulation.scene.movers:
        stopped_s = seconds - (mover.stops_s or np.inf)
        # A plate that has stopped looks like a held breath, until nobody could hold it so long.
        labels["person"] = np.select([stopped_s < 30, stopped_s < 80], [1, np.nan], 0)
        labels["paused"] = np.where((stopped_s > 0) & (stopped_s < 80), np.nan, 0)
        labels["breath"][stopped_s < 4, 0] = 60 * mover.frequency_hz
    breathing, bodies = np.zeros(len(seconds), bool), np.zeros(len(seconds))
    for index, body in enumerate(simulation.bodies):
        away = body.away(seconds)
        here, seated = (away < 1) & (seconds < vanishes_s), (away == 0) & (seconds < vanishes_s)
        held_s, bodies = _held_s(body.lungs, seconds), bodies + here
        labels["person"] = np.maximum(labels["person"], here)
        labels["moving"] = np.maximum(labels["moving"], here * _moving(body, seconds))
        paused = np.select([held_s >= PAUSE_S, held_s >= PAUSE_S - 2], [1, np.nan], 0)
        labels["paused"] = np.maximum(labels["paused"], np.where(seated, paused, 0))
        breathing |= here & (held_s < PAUSE_S - 2)
        labels["heart"][:, index] = np.where(seated, _heart_rates(body, seconds), NO_RATE)
        breaths, spent_s = body.lungs.taken(np.maximum(seconds - 30, 0), seconds)
        rates = np.where(spent_s > 5, 60 * breaths / np.maximum(spent_s, 5), NO_RATE)
        labels["breath"][:, index] = np.where(seated & (held_s < 5), rates, NO_RATE)
    labels["mixed"] = 1.0 * (bodies > 1)
    # The first moment of the next breath is too small to be seen.
    resumed = np.r_[False, labels["paused"][:-1] == 1] & breathing
    labels["paused"] = np.select([resumed, breathing], [np.nan, 0], labels["paused"])
    return labels


def _held_s(lungs, seconds):
    starts_s = np.array(lungs.starts_s)
    latest = np.searchsorted(starts_s, seconds) - 1
    return np.maximum(0, seconds - (starts_s + np.array(lungs.lengths_s))[latest])


def _moving(body, seconds):
    person, moving = body.person, np.zeros(len(seconds))
    walks = [person.arrives_s, person.leaves_s]
    walks += [start_s + part for start_s, length_s in person.trips for part in (0, length_s)]
    spans = [*person.moves, *person.turns, *((at_s, WALK_S) for at_s in walks if at_s is not None)]
    for start_s, length_s in spans:
        moving[(seconds > start_s) & (seconds < start_s + length_s + 1.2)] = np.nan
        moving[(seconds > start_s + 0.7) & (seconds < start_s + length_s + 0.4)] = 1
    return moving


def mean_heart_rates(beats_s, seconds):
    """Over the 20 s before each."""
    first, last = np.searchsorted(beats_s, seconds - 20), np.searchsorted(beats_s, seconds) - 1
    return 60 * (last - first) / (beats_s[last] - beats_s[first])


def _heart_rates(body, seconds):
    rates = mean_heart_rates(np.array(body.heart.beats_s), seconds)
    hidden = np.full(len(seconds), body.person.pulse_depth_mm == 0)
    for start_s, length_s in body.person.covered:
        hidden |= (seconds > start_s + 8) & (seconds < start_s + length_s + 2)
    return np.where(hidden, NO_RATE, rates)
