"""Hard simulated scenes, on seeds that no test uses: `python -m benchmarks.hard_scenes`."""

from itertools import pairwise

import numpy as np

from tests.vitals.hard_scenes import KINDS, verdicts

SEEDS = range(31000, 31096)
BANDS = (0.5, 0.8, 0.9, 0.97, 1.01)


def main() -> None:
    everything = []
    for kind in KINDS:
        everything.append(rows := np.vstack([verdicts(kind, seed) for seed in SEEDS]))
        wrong, heart, breath = (rows[:, :3] > 0).mean(axis=0)
        print(f"{kind}: wrong {wrong:.1%}, heart {heart:.0%}, respiration {breath:.0%}", flush=True)
    rows = np.vstack(everything)
    for name, confidences, wrongs in (("heart", *rows.T[[1, 3]]), ("respiration", *rows.T[[2, 4]])):
        for low, high in pairwise(BANDS):
            if (band := (low <= confidences) & (confidences < high)).any():
                found = f"{band.sum()} values, {wrongs[band].mean():.1%} wrong"
                print(f"{name}, confidence from {low}: {found}")


if __name__ == "__main__":
    main()
