"""False rates in simulated empty rooms that no test uses: `python -m benchmarks.empty_rooms`."""

from tests.vitals.scenes import false_seconds

KINDS = (
    *("noise", "drift", "fan", "swivelling fan", "curtain", "fan and curtain"),
    *("loose folds", "aliased hum"),
)
DURATION_S = 120
SEEDS = range(12000, 12100)


def main() -> None:
    for rates_hz in ((20, 50, 80, 200), (10,)):
        for kind in KINDS:
            false = [false_seconds(kind, seed, DURATION_S, rates_hz) for seed in SEEDS]
            print(
                f"{kind} at {rates_hz} Hz: a rate in {sum(map(bool, false))} of {len(false)} "
                f"rooms, {sum(false) / len(false) / DURATION_S:.1%} of seconds",
                flush=True,
            )


if __name__ == "__main__":
    main()
