"""`vitald analyze`: readings from recordings."""

import argparse
import sys
from pathlib import Path

from drivers.files import Hints, Recording, RecordingError
from drivers.files.sigmf import distinct_recordings
from vitald.commands.common.flags import UsageError, add_flags, from_flags
from vitald.commands.common.inputs import find_recordings, readings_of, tell
from vitald.commands.reports.figures import check_figure_path, draw_timeline
from vitald.commands.reports.nights import IntervalPrinter, StayPrinter
from vitald.commands.reports.summary import Summary
from vitald.commands.reports.text import PRINTERS, Printer
from vitald.commands.reports.timeline import Timeline
from vitald.options import Options
from vitald.summary.stays import StayRules

_INTERVALS = ("intervals", "timed-intervals")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a recording, or a folder of them")
    parser.add_argument(
        "--format",
        choices=(*PRINTERS, "summary", *_INTERVALS),
        default="table",
        help="readings as a table (the default), jsonl or csv; a JSON line for each stay; "
        "or beat intervals for HRV tools",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="PNG", help="draw chest motion, rates and status over time"
    )
    add_flags(parser, "what to look for", Options)
    add_flags(parser, "stays, for --format summary", StayRules)
    add_flags(parser, "what a file may not say", Hints)


def run(args: argparse.Namespace) -> int:
    options, hints = from_flags(Options, args), from_flags(Hints, args)
    names = distinct_recordings([name for given in args.files for name in find_recordings(given)])
    if args.plot is not None:
        if len(names) > 1:
            raise UsageError(f"--plot draws one recording, but {len(names)} were given")
        check_figure_path(args.plot)
    printer = _printer(args, len(names))
    status = 0
    for name in names:
        try:
            with Recording(Path(name), hints) as recording:
                _analyze(name, recording, options, printer, args.plot)
        except RecordingError as error:
            tell(name, error)
            status = 1
    return status


def _printer(args: argparse.Namespace, recordings: int) -> Printer:
    rules = from_flags(StayRules, args)
    if args.format == "summary":
        return StayPrinter(sys.stdout, rules)
    if args.format not in _INTERVALS:
        return PRINTERS[args.format](sys.stdout)
    if recordings > 1:
        raise UsageError(f"--format {args.format} takes one recording, but {recordings} were given")
    return IntervalPrinter(sys.stdout, timed=args.format == "timed-intervals")


def _analyze(
    name: str, recording: Recording, options: Options, printer: Printer, plot: Path | None
) -> None:
    for note in recording.take_notes():
        tell(name, note)
    summary, timeline = Summary(), Timeline()
    # Readings that scroll past on a terminal are their own sign of progress.
    progress = not sys.stdout.isatty() or isinstance(printer, StayPrinter)
    watch = timeline.watch if plot else None
    try:
        for reading in readings_of(name, recording, options, progress=progress, watch=watch):
            printer.add(name, reading)
            summary.add(reading)
            if plot:
                timeline.add(reading)
    except RecordingError:
        printer.flush(name)
        raise
    remark = printer.flush(name)
    printer.end(name, summary)
    for note in filter(None, [*recording.take_notes(), summary.too_short(), remark]):
        tell(name, note)
    if plot:
        draw_timeline(timeline, name, plot)
