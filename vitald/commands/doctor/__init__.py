"""`vitald doctor`: find devices, check a set-up, or save what a serial port sends."""

import argparse
import logging
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

from vitald.analysis.private_files import private_file
from vitald.commands.common.signals import signals_as_interrupt
from vitald.errors import UserError

# Enough to keep a building's worth of sensors from taking minutes.
_SENSORS_AT_ONCE = 8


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
    parser.add_argument(
        "--seconds", type=float, default=10, metavar="S", help="how long to listen (default: 10)"
    )
    parser.add_argument(
        "--baud", type=int, default=115_200, metavar="N", help="for --capture (default: 115200)"
    )


def run(args: argparse.Namespace) -> int:
    if not 1 <= args.seconds <= 3600:
        raise UserError(f"--seconds is {args.seconds:g}; expected 1 to 3600")
    if args.baud < 1:
        raise UserError(f"--baud is {args.baud}; expected a rate such as 115200")
    if args.config:
        return _check(args.config, args.seconds)
    if args.capture:
        return _capture(args.capture[0], args.baud, Path(args.capture[1]), args.seconds)
    from vitald.commands.doctor.discovery import as_configuration, find_devices

    print(as_configuration(find_devices()), end="")
    return 0


def _check(path: Path, duration_s: float) -> int:
    from vitald.config import load_config

    config = load_config(path, to_run=True)

    from vitald.commands.doctor.checks import Check, judge, try_sensor
    from vitald.daemon.acquisition import Acquisition
    from vitald.outputs.mqtt import check_broker

    failed = False

    def show(title: str, checks: list[Check]) -> None:
        nonlocal failed
        print(title)
        for verdict, name, text in checks:
            print(f"  {verdict:<5}{name:<10}{text}", flush=True)
            failed |= verdict == "FAIL"

    problem = check_broker(config.mqtt)
    logged_in = Check("ok", "login", f"{config.mqtt.host}:{config.mqtt.port}")
    show("broker", [Check("FAIL", "login", problem) if problem else logged_in])
    sensors, log = list(config.sensors.items()), logging.getLogger(__name__)
    with signals_as_interrupt(), ThreadPoolExecutor(_SENSORS_AT_ONCE) as pool, ExitStack() as stops:
        for first in range(0, len(sensors), _SENSORS_AT_ONCE):
            group = sensors[first : first + _SENSORS_AT_ONCE]
            sources = [Acquisition(sensor, log) for _, sensor in group]
            for source in sources:
                stops.callback(source.stop)
            trials = list(pool.map(lambda source: try_sensor(source, duration_s), sources))
            for (name, sensor), source, blocks in zip(group, sources, trials, strict=True):
                show(f"sensor {name} ({sensor.driver.type})", list(judge(source, blocks, sensor)))
    return int(failed)


def _capture(name: str, baud: int, path: Path, duration_s: float) -> int:
    from drivers.base import DriverError, turns
    from drivers.links.ports import network_address, open_port

    try:
        speed = "" if network_address(name) else f" at {baud} baud"
    except ValueError as error:
        raise UserError(f"PORT: {error}") from error
    key, stop = os.environ.get("ESPHOME_KEY"), threading.Event()
    try:
        with closing(open_port(name, baud, stop, key)) as port, private_file(path, "xb") as file:
            for _ in turns(duration_s, stop):
                file.write(port.read())
            print(f"saved {file.tell()} bytes from {name}{speed} in {path}")
    except DriverError as error:
        raise UserError(str(error)) from error
    return 0
