"""`vitald demo`: the daemon on simulated sensors and an embedded broker. Needs the `demo` extra."""

import argparse
import logging
from functools import partial
from typing import Annotated

from pydantic import Field, PositiveFloat

from drivers.base import Settings
from drivers.simulator.presets import PRESETS
from vitald.commands.common.flags import UsageError, add_flags, from_flags, list_scenes
from vitald.errors import import_extra

_DEFAULT_SCENES = ("sitting", "couple", "visit")


class Session(Settings):
    duration: PositiveFloat | None = None
    """Stop this many seconds after the sensors are ready, and not only at Ctrl-C."""
    broker_port: Annotated[int, Field(ge=0, le=65535)] = 0
    """The MQTT broker's port on 127.0.0.1; 0 takes any free one."""
    page_port: Annotated[int, Field(ge=0, le=65535)] = 0
    """The same for the live page."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    list_scenes(parser, {name: preset.summary for name, preset in PRESETS.items()})
    parser.add_argument(
        "--scene",
        dest="scenes",
        action="extend",
        nargs="+",
        choices=list(PRESETS),
        metavar="NAME",
        help=f"simulate one sensor for each scene (default: {' '.join(_DEFAULT_SCENES)})",
    )
    add_flags(parser, "how long, and where", Session)


def run(args: argparse.Namespace) -> int:
    session = from_flags(Session, args)
    if session.broker_port == session.page_port != 0:
        raise UsageError("--broker-port and --page-port must differ")
    for library in ("amqtt", "rich", "aiohttp"):
        import_extra(library, "demo", "the demo")
    from vitald.commands.demo.session import run_demo
    from vitald.daemon.process import run_until_signal

    scenes = list(dict.fromkeys(args.scenes or _DEFAULT_SCENES))
    return run_until_signal(partial(run_demo, scenes, session), logging.WARNING)
