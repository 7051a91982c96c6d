"""What the costlier options take, over the default."""

import time
from collections.abc import Iterator

from benchmarks.rows import Row, Verdict
from tests.emulators.person import seated_person
from vitald import Monitor, Options

_RATE_HZ, _SIGNAL_S, _TURNS = 200, 600, 3
_MOST = {"people 2": (Options(people=2), 1.7), "method vmd": (Options(method="vmd"), 2)}


def over_the_default() -> Iterator[Row]:
    simulation = seated_person(_RATE_HZ)
    samples = simulation.read_seconds(_SIGNAL_S)

    def cost(options: Options) -> tuple[float, int]:
        monitor, start_s = Monitor(simulation.radar, options), time.process_time()
        rates = sum(bool(reading.respiration_rate) for reading in monitor.feed(samples))
        return time.process_time() - start_s, rates

    for name, (options, most) in _MOST.items():
        turns = [(cost(options), cost(Options())) for _ in range(_TURNS)]
        (own_s, rates), (default_s, _) = map(min, zip(*turns, strict=True))
        yield Row(
            Verdict.of(own_s <= most * default_s, right=rates > _SIGNAL_S / 2),
            f"--{name}: {own_s / default_s:.2f} times the default (target {most:g})",
            f"{own_s:.2f} against {default_s:.2f} s for {_SIGNAL_S} s of one person",
        )
