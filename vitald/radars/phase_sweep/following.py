"""Rates of known breathers, second by second, while the phase shifter sweeps.

With the nulls known, so is each breather's size and sign in every dwell. The dwells then join into
one signal, and a rate needs no more of the past than it would without a sweep.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from vitald.dsp import lines
from vitald.radars.phase_sweep.dwell import Dwell, trends_of, waves_at
from vitald.radars.phase_sweep.tracks import Track
from vitald.vitals.waveforms import Waveforms

# Offsets from the last rate, per minute: those that are tried, and those that show what is left.
_FOLLOW_STEPS = np.arange(-2, 2.01, 0.1)
_NEARBY = np.arange(-6, 6.1, 1.5)
# Over how long it is checked that the breathing goes on.
_RECENT_S = 12.0
# Within about 10 degrees of the null there is little evidence, and the strength stays near 1.
_BLIND_POWER = 0.03
# A rate takes this clarity; this strength over the last few breaths, against what the survey found;
# and this much time in which the breather was away from their null.
_LEAST_CLARITY, _LEAST_STRENGTH, _SHORTEST_SEEN_S = 0.7, 0.5, 13.0
# It takes more to be counted as a breather than to keep a rate.
_CONFIRMING_CLARITY = 0.8
_SHORTEST_FOLLOWED_S = 15.0


def follow(dwells: list[Dwell], tracks: list[Track]) -> None:
    """Refine each breather's rate on the latest dwells, where it shows well enough."""
    for track in tracks:
        track.followed = None
    breathers = {track.breather: track for track in tracks if track.breather}
    if not breathers or sum(dwell.length_s for dwell in dwells) < _SHORTEST_FOLLOWED_S:
        return
    times_s = np.concatenate([dwell.times_s for dwell in dwells])
    signal = np.concatenate([dwell.samples for dwell in dwells])
    sizes = [len(dwell.samples) for dwell in dwells]
    seen = np.repeat([[b.sensitivity(d.phase_deg) for d in dwells] for b in breathers], sizes, 1)
    ends = np.cumsum(sizes)
    pads = [((end - size, ends[-1] - end), (0, 0)) for size, end in zip(sizes, ends, strict=True)]
    trends = np.hstack([np.pad(trends_of(d), pad) for d, pad in zip(dwells, pads, strict=True)])
    rates = np.array([breather.rate for breather in breathers])
    for index in 2 * list(range(len(rates))):
        others = np.delete(seen * waves_at(rates, times_s), index, axis=0)
        tried = rates[index] + _FOLLOW_STEPS
        energy = lines.gains(
            signal, lines.with_waves(trends, others), seen[index] * waves_at(tried, times_s)
        )
        rates[index] = tried[energy.argmax()]

    waves = seen * waves_at(rates, times_s)
    weights, rest = lines.fit(signal, trends, waves)
    parts = (weights[:, None] * waves).real
    rate_hz = 1 / float(times_s[1] - times_s[0])
    for (breather, track), rate, part, wave, sensitivity in zip(
        breathers.items(), rates, parts, waves, seen, strict=True
    ):
        nearby = waves_at(rate + _NEARBY, times_s)
        unexplained = (2 * abs(nearby @ rest) ** 2 / len(rest)).sum()
        own, recent = part + rest, times_s > times_s[-1] - max(_RECENT_S, 60 / rate)
        doubt = _BLIND_POWER * recent.sum()
        strength = (2 * abs(wave[recent] @ own[recent]) / breather.amplitude + doubt) / (
            (abs(wave[recent]) ** 2).sum() + doubt
        )
        # The breather's share of itself and whatever nobody explains.
        clarity = part @ part / (part @ part + unexplained + np.finfo(float).tiny)
        seen_s = (sensitivity @ sensitivity) ** 2 / ((sensitivity**4).sum() + 1e-12) / rate_hz
        if clarity >= _LEAST_CLARITY and strength >= _LEAST_STRENGTH and seen_s >= _SHORTEST_SEEN_S:
            track.breather = replace(breather, rate=float(rate))
            breathing = own * np.sign(sensitivity)
            track.followed = partial(Waveforms, rate_hz=rate_hz, breathing=breathing, pulse=0 * own)
            if clarity >= _CONFIRMING_CLARITY and (breather.distinct or track.surveys > 1):
                track.confirmed = True
