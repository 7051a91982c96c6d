"""`vitald analyze`: readings from recordings."""

import argparse
import json
import math
import sys
from contextlib import closing
from dataclasses import asdict
from functools import partial
from pathlib import Path

from drivers.files import Hints
from drivers.files.sigmf import distinct_recordings
from vitald.analysis.figures import check_figure_path
from vitald.analysis.joining import Joined, following
from vitald.analysis.private_files import check_output
from vitald.analysis.recordings import find_recordings, log_notes
from vitald.analysis.results import COLUMNS, Analysis
from vitald.commands.common.flags import UsageError, add_flags, from_flags
from vitald.commands.common.messages import Meter, tell, telling_notes
from vitald.commands.common.parallel import in_order
from vitald.commands.reports.summary import Summary
from vitald.commands.reports.text import PRINTERS, write_csv_row
from vitald.errors import printable
from vitald.options import Options
from vitald.summary.stays import StayRules

_HEADERS = {"csv": COLUMNS, "waveforms": ("t", "subject", "breath", "pulse", "unit")}
# These list each file's readings under its own name. The others join files that follow each other.
_BY_FILE = ("table", "jsonl", "csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a recording, or a folder of them")
    add(
        "--format",
        choices=(*PRINTERS, "summary", "nights", "waveforms"),
        default="table",
        help="readings as a table (the default), jsonl or csv; beat intervals for HRV tools; "
        "a JSON line for each stay (summary) or night; or the waveforms as CSV",
    )
    add("--plot", type=Path, metavar="PNG", help="draw chest motion, rates and status over time")
    add("--edf", type=Path, metavar="FILE", help="write waveforms, rates, pauses and sleep as EDF+")
    add_flags(parser, "what to look for", Options)
    add_flags(parser, "stays and nights", StayRules)
    add_flags(parser, "what a file may not say", Hints)


def _settings(args: argparse.Namespace) -> tuple[Options, StayRules, Hints]:
    return from_flags(Options, args), from_flags(StayRules, args), from_flags(Hints, args)


@telling_notes()
def run(args: argparse.Namespace) -> int:
    options, _, hints = _settings(args)
    if args.plot is not None:
        check_figure_path(args.plot)
    if args.edf is not None:
        check_output(args.edf, (".edf",), "edfio", "edf")
    names = distinct_recordings([name for given in args.files for name in find_recordings(given)])
    single = args.plot or args.edf or args.format.endswith("intervals")
    joins = single or args.format not in _BY_FILE
    runs = following(names, hints) if joins else [[name] for name in names]
    if single and len(runs) > 1:
        flag = "--plot" if args.plot else "--edf" if args.edf else f"--format {args.format}"
        raise UsageError(f"{flag} takes one recording, but {len(runs)} were given")
    if args.format in _HEADERS:
        print("source", *_HEADERS[args.format], sep=",")
    later = {first: others for first, *others in runs if others}
    work = partial(_analyze, args, later)
    with closing(in_order(work, [run[0] for run in runs], hints, [options])) as results:
        return int(None in list(results))


def _analyze(args: argparse.Namespace, later: dict[str, list[str]], name: str) -> bool:
    """`later` has the files that follow a first one."""
    options, rules, hints = _settings(args)
    form, summary, meter = args.format, Summary(), Meter()
    # Readings that scroll past on a terminal are their own sign of progress.
    shown = "" if sys.stdout.isatty() and form in PRINTERS else printable(Path(name).name)[-40:]
    with Joined([*map(Path, (name, *later.get(name, ())))], hints) as recording:
        log_notes(name, recording)
        found = Analysis(name, recording.radar)
        whole = bool(args.plot or args.edf) or form == "waveforms"
        steps = found.run(recording.blocks(), recording.unix_s, options, rules, whole)
        try:
            for reading, time_s in steps:
                summary.add(reading)
                if form in PRINTERS:
                    PRINTERS[form](name, reading, time_s)
                if shown:
                    meter.show(f"{shown}: {recording.progress:.0%}, {reading.t // 60} min read")
        finally:
            meter.clear()
            steps.close()
            lacking = None if form in PRINTERS else _print_whole(form, found, rules)
    if form == "table":
        print(f"\nSummary of {printable(name)}", *summary.lines(), "", sep="\n")
    for note in filter(None, [*recording.take_notes(), *summary.notes(form), lacking]):
        tell(name, note)
    if args.plot:
        found.plot(args.plot)
    if args.edf:
        found.to_edf(args.edf)
    return True


def _print_whole(form: str, found: Analysis, rules: StayRules) -> str | None:
    """The formats that are no list of readings. Returns the words for an empty one."""
    if form == "waveforms":
        for wave in found.waveforms:
            for at, pair in enumerate(zip(wave.breath, wave.pulse, strict=True)):
                t = round(at / wave.rate_hz, 4)
                values = ("" if math.isnan(value) else f"{value:.5g}" for value in pair)
                write_csv_row(found.name, [t, wave.subject_id, *values, wave.unit])
        return None if found.waveforms else "nobody was found, so it has no waveforms"
    for stay in (stays := found.nights if form == "nights" else found.stays):
        print(json.dumps({"source": found.name, **asdict(stay)}))
    kind, sign = ("night", "sleep") if form == "nights" else ("stay", "signs of life")
    least = f"{getattr(rules, f'{kind}_least_s'):g} s of presence (--{kind}-least-s)"
    return None if stays else f"no {kind} with {sign} and {least}"
