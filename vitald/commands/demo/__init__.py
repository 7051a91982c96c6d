"""`vitald demo`: the daemon on simulated sensors and an embedded broker. Needs the `demo` extra."""

import argparse
import asyncio
import logging
import math
import sys
from contextlib import nullcontext

from drivers.simulator.presets import PRESETS
from vitald.commands.common.kernels import kernel_notices
from vitald.errors import import_extra

_DEFAULT_SCENES = ("sitting", "couple", "visit")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "scenes:\n" + "\n".join(
        f"  {name:<15} {preset.summary}" for name, preset in PRESETS.items()
    )
    parser.add_argument(
        "--scene",
        dest="scenes",
        action="extend",
        nargs="+",
        choices=list(PRESETS),
        metavar="NAME",
        help=f"simulate one sensor for each scene (default: {' '.join(_DEFAULT_SCENES)})",
    )
    parser.add_argument(
        "--duration",
        type=_seconds,
        metavar="SECONDS",
        help="stop this long after the sensors are ready (default: at Ctrl-C)",
    )


def run(args: argparse.Namespace) -> int:
    for library in ("amqtt", "rich", "aiohttp"):
        import_extra(library, "demo", "the demo")
    from vitald.commands.demo.session import run_demo
    from vitald.daemon.process import run_until_signal

    async def demo(stop: asyncio.Event) -> None:
        await run_demo(list(dict.fromkeys(args.scenes or _DEFAULT_SCENES)), args.duration, stop)

    # On a terminal, the board itself says why it waits.
    with nullcontext() if sys.stdout.isatty() else kernel_notices(sys.stdout):
        return run_until_signal(demo, logging.WARNING)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise argparse.ArgumentTypeError(f"expected a positive number of seconds, not {text!r}")
    return seconds
