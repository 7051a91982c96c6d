"""Ours and a peer, timed in turns so that a change in the machine's pace touches both."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

from benchmarks.rows import Row, Verdict

_TURNS = 9
_SHORTEST_TURN_S = 0.05


@dataclass(frozen=True)
class Race:
    """Medians over the turns, in CPU time."""

    ours_s: float
    peer_s: float
    ratio: float

    @classmethod
    def of(cls, turns: Sequence[Sequence[float]]) -> "Race":
        return cls(
            median(ours_s for ours_s, _ in turns),
            median(peer_s for _, peer_s in turns),
            median(peer_s / ours_s for ours_s, peer_s in turns),
        )

    @classmethod
    def of_best(cls, turns: Sequence[Sequence[float]]) -> "Race":
        return cls.of([[min(times_s) for times_s in zip(*turns, strict=True)]])

    def row(self, work: str, peer: str, target: float, agrees: bool, agreement: str) -> Row:
        return Row(
            Verdict.of(self.ratio >= target, agrees),
            f"{work}: {self.ratio:.1f} times as fast as {peer} (target {target:g})",
            f"{1e3 * self.ours_s:.3g} against {1e3 * self.peer_s:.3g} ms; {agreement}",
        )


def race(ours: Callable[[], object], peer: Callable[[], object]) -> Race:
    """Both must have run before, so that neither still has anything to compile."""
    entrants = [(work, math.ceil(_SHORTEST_TURN_S / _cpu_s(work, 1))) for work in (ours, peer)]
    turns = [[_cpu_s(work, repeats) for work, repeats in entrants] for _ in range(_TURNS)]
    return Race.of(turns)


def _cpu_s(work: Callable[[], object], repeats: int) -> float:
    start_s = time.process_time()
    for _ in range(repeats):
        work()
    return max(time.process_time() - start_s, 1e-6) / repeats
