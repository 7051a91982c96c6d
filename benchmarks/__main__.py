"""Measure vitald beside its peers and against its targets. See docs/performance.md."""

import argparse
import os
import platform
import sys
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

from benchmarks import acconeer, daemon, files, fleet, kernels, options, real_time, series
from benchmarks.rows import Row, Unavailable, Verdict


def main() -> int:
    parts: dict[str, Callable[[], Iterator[Row]]] = {
        "acconeer": lambda: acconeer.whole_chain(args.acconeer),
        "daemon": lambda: acconeer.whole_daemon(args.acconeer),
        "empty-room": lambda: acconeer.whole_daemon(args.acconeer, empty=True),
        "options": options.over_the_default,
        "series": series.approximations,
        "modwt": kernels.multiresolution,
        "vmd": kernels.mode_decomposition,
        "backprojection": kernels.back_projection,
        "real-time": real_time.shares_of_a_core,
        "start": daemon.starts,
        "memory": daemon.memory,
        "delay": lambda: daemon.delay(args.seconds),
        "sensors": lambda: daemon.many_sensors(args.seconds),
        "fleet": lambda: fleet.many_nodes(args.nodes, args.seconds),
        "files": files.long_recordings,
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; or all")
    parser.add_argument(
        "--acconeer", type=Path, metavar="FILE", help="an A121 recording of someone breathing"
    )
    parser.add_argument(
        "--seconds", type=_within(10, 3600), default=30, help="of each run at the broker (30)"
    )
    parser.add_argument("--nodes", type=_within(1, 5000), default=500, help="in the fleet (500)")
    args = parser.parse_args()
    if unknown := [name for name in args.parts if name not in parts]:
        parser.error(f"no part {unknown[0]!r} among {', '.join(parts)}")

    print(_machine())
    rows = []
    for name in args.parts or parts:
        print(f"\n{name}", flush=True)
        for row in _rows_of(parts[name]):
            print(row, flush=True)
            rows.append(row)
    counts = {verdict: sum(row.verdict is verdict for row in rows) for verdict in Verdict}
    print("\n" + ", ".join(f"{n} {v.value}" for v, n in counts.items() if n and v.value))
    # A slower machine rightly misses targets. A wrong result is a failure anywhere.
    return int(counts[Verdict.WRONG] > 0)


def _rows_of(part: Callable[[], Iterator[Row]]) -> Iterator[Row]:
    try:
        yield from part()
    except Unavailable as reason:
        yield Row(Verdict.SKIPPED, str(reason))


def _within(low: int, high: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"expected {low} to {high}, found {text}")
        return int(text)

    return number


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    # A Pi names its board under `Model`, after its cores.
    names = [line.partition(": ")[2] for line in lines if line.startswith(("model name", "Model"))]
    versions = ", ".join(f"{name} {version(name)}" for name in ("vitald", "numpy", "numba"))
    return (
        f"{names[-1] if names else platform.processor()}, {platform.machine()}, "
        f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}\n"
        f"Python {platform.python_version()}, {versions}"
    )


if __name__ == "__main__":
    sys.exit(main())
