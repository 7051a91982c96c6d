"""`vitald history`: list, export or erase what the daemon has kept."""

import argparse
import json
import math
import os
import sys
from collections.abc import Iterable
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import Any

from vitald.commands.common.flags import UsageError
from vitald.commands.reports.summary import duration
from vitald.commands.reports.text import CsvTable, cell, printable
from vitald.errors import UserError
from vitald.history.database import Database
from vitald.history.records import DatedStay
from vitald.history.settings import HistorySettings
from vitald.summary.minutes import Minute
from vitald.summary.stays import VITALS, Figures, Stay

SERVICE_CONFIG = Path("/etc/vitald/vitald.yaml")
_MINUTE_COLUMNS = ["sensor", "start", *(field.name for field in fields(Minute))]
_STAY_COLUMNS = [
    *("sensor", "start", "end"),
    *(field.name for field in fields(Stay) if field.name not in VITALS),
    *(f"{vital}_{field.name}" for vital in VITALS for field in fields(Figures)),
    *("finished", "simulated"),
]
_ROW = "{:<16}  {:<5}  {:>11}  {:>5}  {:>6}  {:>6}  {:>5}  {:>6}  {:>11}  {:>8}  {}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "-c", "--config", type=Path, metavar="FILE", help=f"default: {SERVICE_CONFIG}, if it exists"
    )
    where.add_argument("--database", type=Path, metavar="FILE", help="the history file itself")
    parser.add_argument("--sensor", metavar="NAME", help="default: all")
    parser.add_argument(
        "--format", choices=("table", "csv", "json", "jsonl"), help="default: table"
    )
    parser.add_argument("--minutes", action="store_true", help="export minutes in place of stays")
    parser.add_argument("--since", type=_time_s, metavar="DATE", help="such as 2026-03-01")
    parser.add_argument("--before", type=_time_s, metavar="DATE", help="local, unless with a zone")
    parser.add_argument(
        "--erase", action="store_true", help="delete all, or what --sensor and --before choose"
    )
    parser.add_argument("--yes", action="store_true", help="erase without asking")


def run(args: argparse.Namespace) -> int:
    if args.erase and (args.since is not None or args.minutes or args.format):
        raise UsageError("--erase takes stays and minutes alike; narrow it by --sensor or --before")
    if args.minutes and args.format == "table":
        raise UsageError("--minutes needs --format csv, json or jsonl")
    database = Database(args.database or _configured_path(args.config))
    if args.erase:
        _erase(database, args)
        return 0
    since_s = -math.inf if args.since is None else args.since
    before_s = math.inf if args.before is None else args.before
    # Also for minutes, so that a file that cannot be read is refused before anything is printed.
    stays = [stay for stay in database.stays(args.sensor, since_s) if stay.end_s < before_s]
    if args.minutes:
        minutes = database.minutes(args.sensor, since_s, before_s)
        _export((minute.to_dict() for minute in minutes), args.format or "csv", _MINUTE_COLUMNS)
    elif args.format in (None, "table"):
        _list(stays, database.path)
    else:
        _export((stay.to_dict() for stay in stays), args.format, _STAY_COLUMNS)
    return 0


def _time_s(text: str) -> float:
    try:
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(
            f"expected a date such as 2026-03-01 or 2026-03-01T12:00, not {text!r}"
        ) from None


def _configured_path(config: Path | None) -> Path:
    from vitald.config import load_config

    # A folder that this user cannot enter is the service's too, and loading will say so.
    if config is None and os.path.lexists(SERVICE_CONFIG.parent):
        config = SERVICE_CONFIG
    if config is None and not any(name.startswith("VITALD_SENSORS") for name in os.environ):
        path = Path(os.environ.get("VITALD_HISTORY__PATH") or HistorySettings().path)
        if not os.path.lexists(path):
            raise UserError(f"there is no history at {path}; give --config or --database")
        return path
    if history := load_config(config).history:
        return history.path
    raise UserError(
        f"history is off in {config or 'the environment'}: add `history: true`, "
        "or name an earlier file with --database"
    )


def _erase(database: Database, args: argparse.Namespace) -> None:
    if not args.yes:
        if not sys.stdin.isatty():
            raise UsageError("--erase cannot be undone, so it needs --yes or a terminal to ask on")
        whose = "all sensors" if args.sensor is None else repr(args.sensor)
        when = "" if args.before is None else f" before {_local(args.before)}"
        print(f"Erase the history of {whose}{when}, for good? [y/N] ", end="", flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise UserError("nothing was erased")
    stays, minutes = database.erase(args.sensor, args.before)
    print(f"Erased {_count(stays, 'stay')} and {_count(minutes, 'minute')}")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _local(time_s: float) -> str:
    return f"{datetime.fromtimestamp(time_s):%Y-%m-%d %H:%M}"


def _list(stays: list[DatedStay], path: Path) -> None:
    if not stays:
        print(printable(f"No such stays in {path}"), file=sys.stderr)
        return
    counts = ("start", "end", "present", "trips", "moving", "pauses")
    print(_ROW.format(*counts, "heart", "lowest", "respiration", "RMSSD ms", "sensor"))
    for dated in stays:
        stay = dated.stay
        notes = ["simulated"] * dated.simulated + ["unfinished"] * (not dated.finished)
        row = _ROW.format(
            _local(dated.start_s),
            _local(dated.end_s)[-5:],
            duration(stay.present_s // 60 * 60 or stay.present_s),
            stay.times_away,
            f"{100 * stay.moving_s / stay.present_s:.1f} %",
            stay.pauses,
            cell(stay.heart_rate.median, 1),
            cell(stay.heart_rate.lowest, 1),
            cell(stay.respiration_rate.median, 1),
            cell(stay.hrv_rmssd_ms.median, 1),
            printable(dated.sensor) + (f" ({', '.join(notes)})" if notes else ""),
        )
        print(row)


def _export(rows: Iterable[dict[str, Any]], form: str, columns: list[str]) -> None:
    """A row at a time, so that a year of minutes takes no more memory than one."""
    if form == "csv":
        _write_csv(rows, columns)
    elif form == "jsonl":
        sys.stdout.writelines(f"{json.dumps(row)}\n" for row in rows)
    else:
        print("[", end="")
        sys.stdout.writelines(f"{',' if n else ''}\n{json.dumps(r)}" for n, r in enumerate(rows))
        print("\n]")


def _write_csv(rows: Iterable[dict[str, Any]], columns: list[str]) -> None:
    table = CsvTable(sys.stdout, columns)
    for row in rows:
        for vital in VITALS:
            if isinstance(row[vital], dict):
                row |= {f"{vital}_{key}": value for key, value in row[vital].items()}
        table.add(row["sensor"], [row[column] for column in columns[1:]])
