"""The public sets that the weights may be trained on.

- `physiology`: the BIDMC PPG and Respiration Dataset (Pimentel et al., IEEE TBME 64(8), 2017, on
  PhysioNet). Each .npz has `breath` at `fs`, `breaths_s` and `beats_s`.
- `night_stages`: the MIT-BIH Polysomnographic Database (Ichimaru and Moody, 1999, on PhysioNet).
  Each .npz has a night's `beats_s`.
- `ti_profiles`: ananzeng/mmwave_vsd on GitHub (Apache-2.0), in vitald's .npz layout.
"""

from functools import cache
from pathlib import Path

import numpy as np

from drivers.simulator.physiology import Recorded
from training.split import recordings_in
from training.vitals.scenes import maybe
from vitald.analysis.split import Part

_UPSAMPLING = 8
# The simulator starts this long before time zero.
_LEAD_S, _NIGHT_BEATS = 25, 400


@cache
def people_of(folder: Path, part: Part) -> list[dict[str, np.ndarray]]:
    paths = recordings_in(folder, part)
    if not paths:
        raise SystemExit(f"{folder} holds no .npz recordings of the {part} part")
    return [dict(np.load(path)) for path in paths]


def draw_physiology(rng, people, person, duration_s, nights=None) -> Recorded | None:
    """Real breaths and beats at about this person's rates, if the stretch allows it.

    Beats from `nights` swing up to some times as widely, as those of fitter or sicker people do.
    """
    lungs, heart = (people[index] for index in rng.integers(len(people), size=2))
    if nights:
        lengths_s = np.diff(nights[rng.integers(len(nights))]["beats_s"])
        lengths_s = lengths_s[rng.integers(len(lengths_s) - _NIGHT_BEATS) :][:_NIGHT_BEATS]
        swings = (lengths_s / np.median(lengths_s)).clip(0.5, 2) ** rng.uniform(1, 3)
        heart = {"beats_s": np.cumsum(swings.clip(0.5, 1.9))}
    stretch = np.clip(60 / person.respiration_rate / np.diff(lungs["breaths_s"]).mean(), 0.5, 3.5)
    spare_s = stretch * lungs["breaths_s"][-1] - duration_s - 2 * _LEAD_S
    beats_s = heart["beats_s"] * 60 / person.heart_rate / np.diff(heart["beats_s"]).mean()
    if spare_s < 0:
        return None
    start_s = _LEAD_S + rng.uniform(0, spare_s)
    fill, step = lungs["breath"].astype(float), maybe(rng, 0.75, _UPSAMPLING, 1)
    fill = np.fft.irfft(np.fft.rfft(fill), step * len(fill)) * step
    beats_s = beats_s - rng.uniform(5, max(6, beats_s[-1] - duration_s))
    return Recorded(
        times_s=np.arange(len(fill)) * stretch / (step * lungs["fs"]) - start_s,
        fill=fill,
        breaths_s=lungs["breaths_s"] * stretch - start_s,
        beats_s=beats_s[beats_s > -_LEAD_S],
    )
