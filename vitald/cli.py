"""The `vitald` command line."""

import argparse
import errno
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from vitald import __version__
from vitald.errors import UserError

COMMANDS = {
    "run": "run the daemon",
    "demo": "run the daemon on simulated sensors and an embedded broker",
    "history": "list, export or erase the stays that the daemon has kept",
    "analyze": "print readings from recordings",
    "evaluate": "score recordings against their references",
    "simulate": "write a simulated recording with its references",
    "record": "capture raw radar data",
    "doctor": "find devices and check a set-up",
}
SERVICE_CACHE = Path("/var/cache/vitald")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    # The matrices here are small: a pool of BLAS threads would only spin and take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _share_the_services_kernels()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale cannot spell
    parser = argparse.ArgumentParser(
        prog="vitald",
        description="Heart and respiration rates from radar. Not a medical or safety device.",
    )
    parser.add_argument("--version", action="version", version=f"vitald {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary.capitalize())
        if arguments[:1] == [name]:
            module = import_module(f"vitald.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(arguments)
    # These act as Ctrl-C does, so that a power supply is switched off and no draft is left.
    # Under nohup, a hang-up is meant to be ignored.
    numbers = [n for n in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        status = int(args.run(args))
        sys.stdout.flush()
        return status
    except UserError as error:
        print(f"vitald: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        _discard_output()  # The reader, such as `head`, has had enough.
        return 128 + signal.SIGPIPE
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        _discard_output()
        print(f"vitald: cannot write the output: {error.strerror}", file=sys.stderr)
        return 1
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _share_the_services_kernels() -> None:
    """For its own user only: the cache is code, which root must not take from another."""
    with suppress(OSError):
        if SERVICE_CACHE.stat().st_uid == os.geteuid():
            os.environ.setdefault("NUMBA_CACHE_DIR", str(SERVICE_CACHE))


def _discard_output() -> None:
    """So that the flush at exit does not fail once more."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
