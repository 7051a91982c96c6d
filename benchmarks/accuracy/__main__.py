"""Measures the tables of docs/accuracy.md, and writes each into it as soon as it is done."""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.accuracy import nights, real, simulated

PAGE = Path(__file__).parents[2] / "docs/accuracy.md"
TABLES = {
    "rates": real.rates,
    "presence": real.presence,
    "intervals": real.intervals,
    "methods": real.methods,
    "confidence": real.confidence,
    "hard-scenes": simulated.hard_scenes,
    "empty-rooms": simulated.empty_rooms,
    "two-hearts": simulated.two_hearts,
    "nights": nights.table,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("recordings", type=Path, help="the public sets, a folder to each")
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(TABLES)}")
    flags = parser.parse_args()
    if unknown := set(flags.tables) - TABLES.keys():
        parser.error(f"no table {unknown.pop()!r}")
    with ProcessPoolExecutor() as pool:
        for name in flags.tables or TABLES:
            header, *rows = TABLES[name](flags.recordings, pool)
            lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
            table = "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])
            print(f"{table}\n", flush=True)
            place = rf"(?<=<!-- {name} -->\n)(\|.*\n)*"
            PAGE.write_text(re.sub(place, f"{table}\n", PAGE.read_text(), count=1))


if __name__ == "__main__":
    main()
