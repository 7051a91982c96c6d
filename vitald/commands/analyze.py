"""`vitald analyze`: readings from recordings."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from drivers.files import Hints, Recording, RecordingError
from drivers.files.sigmf import distinct_recordings
from vitald.commands.common.flags import UsageError, add_flags, from_flags
from vitald.commands.common.inputs import find_recordings, load_kernels, readings_of, tell
from vitald.commands.common.parallel import in_order
from vitald.commands.reports.figures import check_figure_path, draw_timeline
from vitald.commands.reports.nights import IntervalPrinter, StayPrinter
from vitald.commands.reports.summary import Summary
from vitald.commands.reports.text import PRINTERS, Printer
from vitald.commands.reports.timeline import Timeline
from vitald.options import Options
from vitald.reading import Reading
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
    add_flags(parser, "stays, for --format summary and --plot", StayRules)
    add_flags(parser, "what a file may not say", Hints)


def run(args: argparse.Namespace) -> int:
    options, hints = from_flags(Options, args), from_flags(Hints, args)
    names = distinct_recordings([name for given in args.files for name in find_recordings(given)])
    if args.plot is not None:
        if len(names) > 1:
            raise UsageError(f"--plot draws one recording, but {len(names)} were given")
        check_figure_path(args.plot)
    rules = from_flags(StayRules, args)
    printer = _printer(args.format, rules, len(names))
    timeline = Timeline(rules) if args.plot else None
    # Readings that scroll past on a terminal are their own sign of progress.
    progress = not sys.stdout.isatty() or isinstance(printer, StayPrinter)

    def read(name: str) -> Iterator[Reading | list[str]]:
        """The readings, and then the notes that came up on the way."""
        with Recording(Path(name), hints) as recording:
            for note in recording.take_notes():
                tell(name, note)
            watch = timeline.watch if timeline else None
            yield from readings_of(name, recording, options, progress=progress, watch=watch)
            yield recording.take_notes()

    status = 0
    with closing(
        in_order(read, names, lambda name: load_kernels(name, hints, [options]))
    ) as all_read:
        for name, items in all_read:
            try:
                _report(name, items, printer, timeline)
                if timeline:
                    draw_timeline(timeline, name, args.plot)
            except RecordingError as error:
                tell(name, error)
                status = 1
    return status


def _printer(form: str, rules: StayRules, recordings: int) -> Printer:
    if form == "summary":
        return StayPrinter(sys.stdout, rules)
    if form not in _INTERVALS:
        return PRINTERS[form](sys.stdout)
    if recordings > 1:
        raise UsageError(f"--format {form} takes one recording, but {recordings} were given")
    return IntervalPrinter(sys.stdout, timed=form == "timed-intervals")


def _report(
    name: str, items: Iterator[Reading | list[str]], printer: Printer, timeline: Timeline | None
) -> None:
    summary, notes = Summary(), []
    first = next(items)  # A file that does not open has nothing to flush.
    try:
        for item in chain([first], items):
            if isinstance(item, list):
                notes = item
                continue
            printer.add(name, item)
            summary.add(item)
            if timeline:
                timeline.add(item)
    except RecordingError:
        printer.flush(name)
        raise
    remark = printer.flush(name)
    printer.end(name, summary)
    for note in filter(None, [*notes, summary.too_short(), remark]):
        tell(name, note)
