"""The flags that the trainers of both networks share."""

import argparse
from pathlib import Path


def parser(description: str | None) -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("--output", type=Path, required=True, help="where to write the weights")
    flags.add_argument(
        "--cache",
        type=Path,
        default=Path("build/examples"),
        help="keeps the measured examples, so that a run can be resumed (default: %(default)s)",
    )
    flags.add_argument("--size", type=float, default=1.0, help="the share of all examples to use")
    flags.add_argument(
        "--seed", type=int, default=0, help="of the fit; the examples have their own"
    )
    flags.add_argument("--workers", type=int, help="processes that measure (default: one a core)")
    return flags
