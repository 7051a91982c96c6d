"""False rates in simulated empty rooms that no test uses: `python -m benchmarks.empty_rooms`."""

import numpy as np

from tests.vitals.scenes import has_a_rate, in_an_empty_room

KINDS = (
    *("noise", "drift", "fan", "swivelling fan", "curtain", "fan and curtain"),
    *("loose folds", "aliased hum", "even blades", "a compact swivel"),
)
DURATION_S = 120
SEEDS = range(31000, 31100)


def main() -> None:
    for rates_hz in ((20, 50, 80, 200), (10,)):
        for kind in KINDS:
            rooms = [in_an_empty_room(kind, seed, DURATION_S, rates_hz) for seed in SEEDS]
            rated = np.array([list(map(has_a_rate, room)) for room in rooms])
            present = np.mean([[bool(reading.presence) for reading in room] for room in rooms])
            print(
                f"{kind} at {rates_hz} Hz: a rate in {rated.any(axis=1).sum()} of {len(rooms)} "
                f"rooms and {rated.mean():.1%} of seconds, present in {present:.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
