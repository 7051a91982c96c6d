"""`vitald history`: list, export or erase what the daemon has kept."""

import argparse
import asyncio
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
from vitald.commands.reports.text import cell, spreadsheet_text, write_csv_row
from vitald.config import Config, load_config
from vitald.errors import UserError, printable
from vitald.history.database import Database
from vitald.history.records import Row
from vitald.history.settings import HistorySettings
from vitald.outputs.mqtt.connection import BrokerError
from vitald.outputs.mqtt.node import Node
from vitald.summary.stays import VITALS, Figures, Night

SERVICE_CONFIG = Path("/etc/vitald/vitald.yaml")
_SERVICE_HISTORY = Path("/var/lib/vitald/history.db")
_OFF = "history is off in the configuration; name an earlier file with --database"
# Those of the first release come first, for programs that go by position.
_MINUTE_COLUMNS = [
    *("sensor", "start", "present_s", "away_s", "moving_s", "pause_s", *VITALS),
    *("asleep_s", "zone", "place", "origin", "node"),
]
_STAY_COLUMNS = [
    *("sensor", "start", "end", "start_t", "end_t", "present_s", "away_s", "times_away"),
    *("moving_s", "shared_s", "pauses", "longest_pause_s"),
    *(f"{vital}_{field.name}" for vital in VITALS for field in fields(Figures)),
    *("finished", "simulated", "asleep_s", "sleep_latency_s", "awakenings", "fell_asleep", "woke"),
    *("pause_times", "zone", "place", "origin", "node"),
]
_NIGHT_COLUMNS = [*_STAY_COLUMNS, "date", *(f"usual_{key}" for key in ("asleep_s", *VITALS))]
_ROW = "{:<16}  {:<5}  {:>11}  {:>11}  {:>5}  {:>6}  {:>6}  {:>5}  {:>6}  {:>11}  {:>8}  {}"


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
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--nights", action="store_true", help="show nights in place of stays")
    what.add_argument("--minutes", action="store_true", help="export minutes in place of stays")
    parser.add_argument("--since", type=_time_s, metavar="DATE", help="such as 2026-03-01")
    parser.add_argument("--before", type=_time_s, metavar="DATE", help="local, unless with a zone")
    parser.add_argument(
        "--erase", action="store_true", help="delete all, or what --sensor and --before choose"
    )
    parser.add_argument("--yes", action="store_true", help="erase without asking")
    parser.set_defaults(since=-math.inf, before=math.inf)


def run(args: argparse.Namespace) -> int:
    if args.erase and (args.since > -math.inf or args.minutes or args.nights or args.format):
        raise UsageError("--erase takes every kind of row; narrow it by --sensor or --before")
    if args.minutes and args.format == "table":
        raise UsageError("--minutes needs --format csv, json or jsonl")
    path, config = (args.database, None) if args.database else _locate(args.config)
    if args.erase:
        _erase(args, path, config)
        return 0
    if path is None:
        raise UserError(_OFF)
    database, span_s = Database(path), (args.since, args.before)
    # Also for minutes, so that a file that cannot be read is refused before anything is printed.
    stays = database.stays(args.sensor, *span_s, nights=args.nights)
    if args.minutes:
        minutes = database.minutes(args.sensor, *span_s)
        _export((minute.to_dict() for minute in minutes), args.format or "csv", _MINUTE_COLUMNS)
    elif args.format in (None, "table"):
        _list(stays, f"No such {'nights' if args.nights else 'stays'} in {path}")
    else:
        columns = _NIGHT_COLUMNS if args.nights else _STAY_COLUMNS
        _export((stay.to_dict() for stay in stays), args.format, columns)
    return 0


def _time_s(text: str) -> float:
    try:
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(
            f"expected a date such as 2026-03-01 or 2026-03-01T12:00, not {text!r}"
        ) from None


def _locate(source: Path | None) -> tuple[Path | None, Config | None]:
    """The history unless it is off, and the configuration if there is one."""
    # A folder that this user cannot enter is the service's too, and loading will say so.
    if source is None and os.path.lexists(SERVICE_CONFIG.parent):
        source = SERVICE_CONFIG
    if source is None and not any(name.startswith("VITALD_SENSORS") for name in os.environ):
        path = Path(os.environ.get("VITALD_HISTORY__PATH") or HistorySettings().path)
        if not os.path.lexists(path):
            raise UserError(f"there is no history at {path}; give --config or --database")
        return path, None
    config = load_config(source)
    if config.history is None:
        return None, config
    of_service = source == SERVICE_CONFIG and "path" not in config.history.model_fields_set
    path = _SERVICE_HISTORY if of_service and _SERVICE_HISTORY.exists() else config.history.path
    return path, config


def _erase(args: argparse.Namespace, path: Path | None, config: Config | None) -> None:
    if not args.yes:
        if not sys.stdin.isatty():
            raise UsageError("--erase cannot be undone, so it needs --yes or a terminal to ask on")
        whose = "all sensors" if args.sensor is None else repr(args.sensor)
        when = "" if args.before == math.inf else f" before {_local(args.before)}"
        print(f"Erase the history of {whose}{when}, for good? [y/N] ", end="", flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise UserError("nothing was erased")
    if path is None:
        print(f"No file is erased, since {_OFF}", file=sys.stderr)
    elif path.exists() or not config:
        stays, minutes = Database(path).erase(args.sensor, args.before)
        print(f"Erased {_count(stays, 'stay')} and {_count(minutes, 'minute')}")
    problem = "no configuration names the broker"
    if config:
        devices = [repr(keys.driver) for keys in config.sensors.values()]
        try:
            asyncio.run(Node(config.mqtt, config.node, devices).clear(args.sensor, args.before))
        except BrokerError as error:
            problem = str(error)
        else:
            print("Cleared the broker's retained copies", file=sys.stderr)
            return
    if not (path and path.exists()):
        raise UserError(f"the retained copies are not cleared: {problem}")
    print(f"The daemon will clear the retained copies, since {problem}", file=sys.stderr)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _local(time_s: float) -> str:
    return f"{datetime.fromtimestamp(time_s):%Y-%m-%d %H:%M}"


def _list(rows: list[Row], if_none: str) -> None:
    def minutes(seconds: int | None) -> str:
        return "-" if seconds is None else duration(seconds // 60 * 60 or seconds)

    if not rows:
        print(printable(if_none), file=sys.stderr)
        return
    first = "date, start" if isinstance(rows[0].stay, Night) else "start"
    counts = (first, "end", "present", "asleep", "trips", "moving", "pauses")
    print(_ROW.format(*counts, "heart", "lowest", "respiration", "RMSSD ms", "sensor"))
    for row in rows:
        stay, place, start = row.stay, row.place, _local(row.start_s)
        notes = [place.origin] * (place.origin != "radar") + ["unfinished"] * (not row.finished)
        name = filter(None, (place.sensor, place.zone, f"place {place.place}" * (place.place > 1)))
        line = _ROW.format(
            f"{stay.date} {start[-5:]}" if isinstance(stay, Night) else start,
            _local(row.end_s)[-5:],
            minutes(stay.present_s),
            minutes(stay.asleep_s),
            stay.times_away,
            f"{100 * stay.moving_s / stay.present_s:.1f} %",
            stay.pauses,
            cell(stay.heart_rate.median, 1),
            cell(stay.heart_rate.lowest, 1),
            cell(stay.respiration_rate.median, 1),
            cell(stay.hrv_rmssd_ms.median, 1),
            printable(" ".join(name)) + (f" ({', '.join(notes)})" if notes else ""),
        )
        print(line)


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
    print(*columns, sep=",")
    for row in rows:
        for name in (*VITALS, "usual"):
            if isinstance(row.get(name), dict):
                row |= {f"{name}_{key}": value for key, value in row[name].items()}
        row["pause_times"] = " ".join(row.get("pause_times") or ())
        row |= {key: spreadsheet_text(row[key] or "") for key in ("zone", "node")}
        write_csv_row(row["sensor"], [row.get(column) for column in columns[1:]])
