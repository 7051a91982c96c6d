"""`vitald run`: the daemon."""

import argparse
import asyncio
import logging
import signal
import sys
from pathlib import Path

from vitald import __version__

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-c",
        "--config",
        type=Path,
        metavar="FILE",
        help="YAML configuration; VITALD_ variables override it, or can stand in for it",
    )
    parser.add_argument(
        "--check",
        action="store_true",
        help="validate the configuration and exit, touching neither devices nor the broker",
    )


def run(args: argparse.Namespace) -> int:
    if not args.check:
        # The imports below take seconds on a Pi, and a stop during them is no failure.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    from vitald.config import load_config

    config = load_config(args.config, to_run=True)
    host, port = config.mqtt.address
    sensors = ", ".join(f"{name} ({keys.driver.type})" for name, keys in config.sensors.items())
    kept = config.history and any(config.history.keeps(s.origin) for s in config.sensors.values())
    history = config.history.path if config.history and kept else "off"
    summary = f"node {config.node}, broker {host} port {port}, history {history}, sensors {sensors}"
    if args.check:
        print(f"The configuration is valid: {summary}")
        return 0
    from vitald.daemon.core import Daemon
    from vitald.daemon.process import run_until_signal

    async def serve(stop: asyncio.Event) -> None:
        log.info("vitald %s: %s", __version__, summary)
        await Daemon(config).run(stop)
        log.info("stopped")

    return run_until_signal(serve)
