"""Whole simulated nights through the monitor, with each summary scored against its truth.

    python -m benchmarks.nights --seeds 20

It prints a line for each night and the totals, and exits with 1 if any night is wrong.
"""

import argparse
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from drivers.radar import Radar
from drivers.simulator import Simulation
from drivers.simulator.night import NIGHT_S, Night, plan_night
from drivers.simulator.presets import RADARS
from drivers.simulator.scene import Span
from vitald import Monitor, Reading
from vitald.summary.finder import Finder
from vitald.summary.stays import Night as FoundNight
from vitald.summary.stays import Stay, StayRules
from vitald.summary.tally import PAUSE_SHOWN_AFTER_S, SHORTEST_TRIP_S

_MOST_PRESENT_ERROR = 0.02
# An event must be counted between its start and this long after its end.
_LATEST_COUNT_S = 45


@dataclass(frozen=True)
class Counted:
    """Matched by time, so that one which is invented cannot make up for one that is missed."""

    true: int
    found: int
    invented: int

    @classmethod
    def match(cls, spans: tuple[Span, ...], counted_s: list[int]) -> "Counted":
        found = sum(
            any(start_s <= t <= start_s + length_s + _LATEST_COUNT_S for t in counted_s)
            for start_s, length_s in spans
        )
        return cls(len(spans), found, len(counted_s) - found)

    def __str__(self) -> str:
        return f"{self.found} of {self.true}, {self.invented} invented"


@dataclass(frozen=True)
class Score:
    night: Night
    stays: list[Stay]
    trips: Counted
    pauses: Counted

    @property
    def present_error(self) -> float:
        return sum(stay.present_s for stay in self.stays) / self.night.present_s - 1

    def faults(self) -> list[str]:
        checks = {
            f"{len(self.stays)} stays": len(self.stays) == 1,
            f"present {self.present_error:+.1%}": abs(self.present_error) <= _MOST_PRESENT_ERROR,
        }
        for name, counted in (("trips", self.trips), ("pauses", self.pauses)):
            checks[f"{name} {counted}"] = counted.found == counted.true and not counted.invented
        return [words for words, passed in checks.items() if not passed]

    def __str__(self) -> str:
        parts = [
            f"present {self.present_error:+.2%}",
            f"trips {self.trips}",
            f"pauses {self.pauses}",
        ]
        for stay in self.stays:
            true_s = self.night.longest_pause_s
            parts.append(f"longest {stay.longest_pause_s} s (true {true_s:.0f})")
            for name, figures, changes in (
                ("heart", stay.heart_rate, self.night.sleeper.heart_changes),
                ("respiration", stay.respiration_rate, self.night.sleeper.respiration_changes),
            ):
                true = np.median([rate for _, rate in changes])
                parts.append(f"{name} {figures.median} (true {true:.1f}) in {figures.coverage:.0%}")
        verdict = "WRONG" if self.faults() else "right"
        return f"seed {self.night.scene.seed} {verdict}: {'; '.join(parts)}"


def readings_of(night: Night, radar: Radar) -> Iterator[Reading]:
    simulation, monitor = Simulation(night.scene, radar), Monitor(radar)
    for _ in range(int(night.length_s) // 10):
        yield from monitor.feed(simulation.read_seconds(10))


def stays_in(readings: Iterable[Reading]) -> list[Stay]:
    finder = Finder(StayRules())
    found = [stay for reading in readings for stay in finder.step(reading)] + finder.finish()
    return [stay for stay in found if not isinstance(stay, FoundNight)]


def score_night(night: Night, radar: Radar) -> Score:
    readings = list(readings_of(night, radar))
    stays = stays_in(readings)
    pauses_s = [t + PAUSE_SHOWN_AFTER_S for stay in stays for t in stay.pause_times_t or ()]
    # A trip is counted on coming back. Any more that the stays claim are invented.
    present_s = [reading.t for reading in readings if reading.presence]
    back_s = [t for last_t, t in pairwise(present_s) if t - last_t > SHORTEST_TRIP_S]
    trips_s = (back_s + [-1] * (trips := sum(stay.times_away for stay in stays)))[:trips]
    return Score(
        night,
        stays,
        Counted.match(night.sleeper.trips, trips_s),
        Counted.match(night.sleeper.holds, pauses_s),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=5, help="how many nights (default: 5)")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--hours", type=float, default=NIGHT_S / 3600, help="default: 8")
    parser.add_argument("--radar", choices=RADARS, default="iq")
    parser.add_argument("--rate", type=float, metavar="HZ", help="in place of the radar's own")
    args = parser.parse_args()
    radar = replace(RADARS[args.radar], rate_hz=args.rate or RADARS[args.radar].rate_hz)
    scores = []
    for seed in range(args.first_seed, args.first_seed + args.seeds):
        scores.append(score_night(plan_night(seed, 3600 * args.hours), radar))
        print(scores[-1], flush=True)
    right = sum(not score.faults() for score in scores)
    print(f"\n{right} of {len(scores)} simulated nights of {args.hours:g} h are right throughout")
    print(f"One stay: {sum(len(score.stays) == 1 for score in scores)} nights")
    print(f"Time present: at worst {max((s.present_error for s in scores), key=abs):+.2%}")
    for name in ("trips", "pauses"):
        counts = np.sum([list(vars(getattr(score, name)).values()) for score in scores], axis=0)
        print(f"{name.capitalize()}: {Counted(*counts)}")
    return int(right < len(scores))


if __name__ == "__main__":
    sys.exit(main())
