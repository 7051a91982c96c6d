"""The share of one core that a radar takes, from its bytes to its readings."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from benchmarks import wires
from benchmarks.rows import Row, Verdict
from tests.truth import true_rates
from vitald.daemon.ring import RingBuffer
from vitald.monitor import Monitor
from vitald.reading import Reading

# Until then the windows are short, and so cheaper than they will be.
_FILLED_S = 45
_FLAT_OUT_S = 100
_PACED_S = 20
_MOST_ERRORS_PER_MIN = 3, 1.5

_CASES: tuple[tuple[str, Callable[[int], wires.Wire], float | None], ...] = (
    ("CW at 1 kHz, binary", wires.cw_binary, 0.003),
    ("CW at 1 kHz, text", wires.cw_text, 0.003),
    ("ST100 at 44.1 kHz, I and Q", wires.st100, None),
    ("BGT60TR13C at 80 × 3 × 128", wires.bgt60, 0.003),
    ("A121 at 20 × 16 × 21", wires.a121, None),
    ("AI kit, version 2, at 16 × 2048", wires.ai_kit, None),
    ("Three people behind a wall", wires.through_wall, 0.02),
)


@dataclass
class _Cost:
    """In seconds of CPU time for each second of signal."""

    decoding: float = 0.0
    monitor: float = 0.0

    @property
    def total(self) -> float:
        return self.decoding + self.monitor


def shares_of_a_core() -> Iterator[Row]:
    for name, make_wire, target in _CASES:
        player = _Player(make_wire(_FILLED_S + _FLAT_OUT_S + _PACED_S + 1))
        player.play(_FILLED_S)
        cost = player.play(_FLAT_OUT_S)
        paced = player.play(_PACED_S, paced=True)
        coverage = player.coverage()
        verdict = Verdict.of(paced.total <= (target or 1), right=coverage > 0.5)
        yield Row(
            Verdict.NO_TARGET if verdict is Verdict.MET and not target else verdict,
            f"{name}: {paced.total:.2%} of a core, paced by the clock"
            + (f" (target {target:.1%})" if target else ""),
            f"{paced.decoding:.2%} is waking and decoding; {cost.total:.2%} flat out; "
            f"right rates in {coverage:.0%} of seconds",
        )


class _Player:
    def __init__(self, wire: wires.Wire) -> None:
        self._wire = wire
        self._monitor = Monitor(wire.radar)
        self._ring = RingBuffer(wire.radar, 2)
        self._readings: list[Reading] = []
        self._signal_s = 0.0

    def play(self, duration_s: int, paced: bool = False) -> _Cost:
        """Pacing adds the wake-ups, and caches that go cold in between."""
        cost, first_s, started_s = _Cost(), self._signal_s, time.monotonic()
        while self._signal_s < first_s + duration_s:
            before_s = time.thread_time()
            if paced:
                time.sleep(max(0, started_s + self._signal_s - first_s - time.monotonic()))
            block = next(self._wire.blocks)
            decoded_s = time.thread_time()
            self._ring.put(block)
            before, self._signal_s = int(self._signal_s), block.end / self._wire.radar.rate_hz
            # As in the daemon, the monitor runs when a second is complete.
            while int(self._signal_s) > before and self._ring.lag_s:
                self._readings += self._monitor.feed_block(self._ring.take())
            cost.monitor += (time.thread_time() - decoded_s) / duration_s
            if not self._wire.simulates:
                cost.decoding += (decoded_s - before_s) / duration_s
        return cost

    def coverage(self) -> float:
        """The share of seconds with everyone counted, and both rates of the first person right."""
        simulation = self._wire.simulation
        hearts, breaths = true_rates(simulation, len(self._readings))
        most_heart, most_breath = _MOST_ERRORS_PER_MIN
        readings = self._readings[_FILLED_S:]
        return sum(
            len(reading.subjects) == len(simulation.bodies)
            and any(
                abs((subject.heart_rate or 0) - hearts[reading.t]) <= most_heart
                and abs((subject.respiration_rate or 0) - breaths[reading.t]) <= most_breath
                for subject in reading.subjects
            )
            for reading in readings
        ) / len(readings)
