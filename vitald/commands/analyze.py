"""`vitald analyze`: readings from recordings."""

import argparse
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

from drivers.files import Hints, Recording
from drivers.files.sigmf import distinct_recordings
from vitald.analysis.recordings import find_recordings, log_notes, readings_of
from vitald.commands.common.flags import UsageError, add_flags, from_flags
from vitald.commands.common.messages import Meter, tell, telling_notes
from vitald.commands.common.parallel import in_order
from vitald.commands.reports.figures import check_figure_path, draw_timeline
from vitald.commands.reports.nights import IntervalPrinter, StayPrinter
from vitald.commands.reports.summary import Summary
from vitald.commands.reports.text import PRINTERS, CsvPrinter, Printer, printable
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
    add_flags(parser, "stays, for --format summary and --plot", StayRules)
    add_flags(parser, "what a file may not say", Hints)


@telling_notes()
def run(args: argparse.Namespace) -> int:
    options, hints = from_flags(Options, args), from_flags(Hints, args)
    rules = from_flags(StayRules, args)
    names = distinct_recordings([name for given in args.files for name in find_recordings(given)])
    if len(names) > 1 and (args.plot or args.format in _INTERVALS):
        flag = "--plot" if args.plot else f"--format {args.format}"
        raise UsageError(f"{flag} takes one recording, but {len(names)} were given")
    if args.plot is not None:
        check_figure_path(args.plot)
    if args.format == "csv":
        print(*CsvPrinter.HEADER, sep=",")
    work = partial(_analyze, args.format, args.plot, hints, options, rules)
    with closing(in_order(work, names, hints, [options])) as results:
        return int(None in list(results))


def _printer(form: str, rules: StayRules) -> Printer:
    if form == "summary":
        return StayPrinter(sys.stdout, rules)
    if form in _INTERVALS:
        return IntervalPrinter(sys.stdout, timed=form == "timed-intervals")
    return PRINTERS[form](sys.stdout)


def _analyze(
    form: str, plot: Path | None, hints: Hints, options: Options, rules: StayRules, name: str
) -> bool:
    printer, summary, meter = _printer(form, rules), Summary(), Meter()
    timeline = Timeline(rules) if plot else None
    # Readings that scroll past on a terminal are their own sign of progress.
    progress = not sys.stdout.isatty() or isinstance(printer, StayPrinter)
    shown = printable(Path(name).name)[-40:]
    with Recording(Path(name), hints) as recording:
        log_notes(name, recording)
        watchers = [lambda m, rs: timeline.watch(m, rs[-1]) if rs else None] if timeline else []
        try:
            for reading in readings_of(recording, options, *watchers):
                printer.add(name, reading)
                summary.add(reading)
                if timeline:
                    timeline.add(reading)
                if progress:
                    meter.show(
                        f"{shown}: {recording.progress:.0%}, {reading.t // 60} min of signal"
                    )
        finally:
            meter.clear()
            remark = printer.flush(name)
    printer.end(name, summary)
    for note in filter(None, [*recording.take_notes(), summary.too_short(), remark]):
        tell(name, note)
    if timeline and plot:
        draw_timeline(timeline, name, plot)
    return True
