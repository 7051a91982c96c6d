"""`vitald doctor`: find devices, check a set-up, or save what a serial port sends."""

import argparse
import os
import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated

from pydantic import Field, PositiveInt

from drivers.base import DriverError, Settings, turns
from drivers.links.ports import network_address, open_port
from vitald.analysis.private_files import private_file
from vitald.commands.common.flags import add_flags, from_flags
from vitald.commands.doctor.discovery import as_configuration, find_devices
from vitald.config import load_config
from vitald.errors import UserError


class Listening(Settings):
    seconds: Annotated[float, Field(ge=1, le=3600)] = 10
    """How long to listen."""
    baud: PositiveInt = 115_200
    """For --capture."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without options, print a configuration for the attached devices."
    job = parser.add_mutually_exclusive_group()
    job.add_argument(
        "-c",
        "--config",
        type=Path,
        metavar="FILE",
        help="check every sensor and the broker; stop the daemon first",
    )
    job.add_argument(
        "--capture",
        nargs=2,
        metavar=("PORT", "FILE"),
        help="save the raw bytes from a serial port in a new file, sending nothing; "
        "an esphome:// port takes its key from $ESPHOME_KEY",
    )
    add_flags(parser, "listening", Listening)


def run(args: argparse.Namespace) -> int:
    listening = from_flags(Listening, args)
    if args.config:
        config = load_config(args.config, to_run=True)
        from vitald.commands.doctor.checks import check_all

        return int("FAIL" in check_all(config, listening.seconds))
    if args.capture:
        _capture(args.capture[0], listening.baud, Path(args.capture[1]), listening.seconds)
    else:
        print(as_configuration(find_devices()), end="")
    return 0


def _capture(name: str, baud: int, path: Path, duration_s: float) -> None:
    key, stop = os.environ.get("ESPHOME_KEY"), threading.Event()
    try:
        speed = "" if network_address(name) else f" at {baud} baud"
        with closing(open_port(name, baud, stop, key)) as port, private_file(path, "xb") as file:
            for _ in turns(duration_s, stop):
                file.write(port.read())
            print(f"saved {file.tell()} bytes from {name}{speed} in {path}")
    except (DriverError, ValueError) as error:
        raise UserError(str(error)) from error
