"""`vitald analyze`: readings from recordings."""

import argparse
import json
import math
import sys
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path

from drivers.files import Hints
from drivers.files.sigmf import distinct_recordings
from vitald.analysis.figures import check_figure_path
from vitald.analysis.joining import Joined, following
from vitald.analysis.recordings import find_recordings, log_notes
from vitald.analysis.results import COLUMNS, Analysis
from vitald.commands.common.flags import UsageError, add_flags, from_flags
from vitald.commands.common.messages import Meter, tell, telling_notes
from vitald.commands.common.parallel import in_order
from vitald.commands.reports.summary import Summary
from vitald.commands.reports.text import PRINTERS, CsvTable, Printer, printable
from vitald.errors import import_extra
from vitald.options import Options
from vitald.reading import Reading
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


@telling_notes()
def run(args: argparse.Namespace) -> int:
    options, hints = from_flags(Options, args), from_flags(Hints, args)
    rules = from_flags(StayRules, args)
    if args.plot is not None:
        check_figure_path(args.plot)
    if args.edf is not None:
        if args.edf.suffix.lower() != ".edf" or not args.edf.parent.is_dir():
            raise UsageError(
                f"--edf {args.edf}: the name must end in .edf, in a folder that exists"
            )
        import_extra("edfio", "edf", "--edf")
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
    work = _Work(args.format, args.plot, args.edf, hints, options, rules, later)
    with closing(in_order(work, [run[0] for run in runs], hints, [options])) as results:
        return int(None in list(results))


@dataclass(frozen=True)
class _Work:
    form: str
    plot: Path | None
    edf: Path | None
    hints: Hints
    options: Options
    rules: StayRules
    later: dict[str, list[str]]
    """The files that follow a first one."""

    def __call__(self, name: str) -> bool:
        printer = PRINTERS.get(self.form, Printer)(sys.stdout, name)
        summary, meter, shown = Summary(), Meter(), printable(Path(name).name)[-40:]
        # Readings that scroll past on a terminal are their own sign of progress.
        progress = not sys.stdout.isatty() or self.form not in PRINTERS

        def take(reading: Reading, time_s: float | None) -> None:
            printer.add(reading, time_s)
            summary.add(reading)
            if progress:
                meter.show(f"{shown}: {recording.progress:.0%}, {reading.t // 60} min of signal")

        with Joined([*map(Path, (name, *self.later.get(name, ())))], self.hints) as recording:
            log_notes(name, recording)
            found = Analysis(name, recording.radar)
            whole = bool(self.plot or self.edf) or self.form == "waveforms"
            try:
                blocks = recording.blocks()
                found.run(
                    blocks, recording.unix_s, self.options, self.rules, take=take, whole=whole
                )
            finally:
                meter.clear()
                lacking = self._print(found)
        remark = printer.end(summary)
        for note in filter(None, [*recording.take_notes(), summary.too_short(), remark, lacking]):
            tell(name, note)
        if self.plot:
            found.plot(self.plot)
        if self.edf:
            found.to_edf(self.edf)
        return True

    def _print(self, found: Analysis) -> str | None:
        """The formats that are no list of readings. Returns the words for an empty one."""
        if self.form in PRINTERS:
            return None
        if self.form == "waveforms":
            _print_waveforms(found)
            return None if found.waveforms else "nobody was found, so it has no waveforms"
        stays = found.nights if self.form == "nights" else found.stays
        for stay in stays:
            print(json.dumps({"source": found.name, **asdict(stay)}))
        kind, sign = ("night", "sleep") if self.form == "nights" else ("stay", "signs of life")
        least = f"{getattr(self.rules, f'{kind}_least_s'):g} s of presence (--{kind}-least-s)"
        return None if stays else f"no {kind} with {sign} and {least}"


def _print_waveforms(found: Analysis) -> None:
    table = CsvTable(sys.stdout)
    for wave in found.waveforms:
        for at, pair in enumerate(zip(wave.breath, wave.pulse, strict=True)):
            values = ("" if math.isnan(value) else f"{value:.5g}" for value in pair)
            table.add(
                found.name, [round(at / wave.rate_hz, 4), wave.subject_id, *values, wave.unit]
            )
