"""`vitald evaluate`: recordings scored against their references."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from typing import get_args

from drivers.files import Hints, Recording, RecordingError
from drivers.files.arrays.numpy_files import Npz
from drivers.files.arrays.stored import read_small
from drivers.files.recording import refusing_damage
from vitald.commands.common.flags import add_flags, from_flags
from vitald.commands.common.inputs import (
    REFERENCES_SUFFIX,
    find_recordings,
    load_kernels,
    readings_of,
    tell,
)
from vitald.commands.common.parallel import in_order
from vitald.commands.reports.figures import check_figure_path, draw_bland_altman
from vitald.commands.reports.scores import Row, print_json, print_tables
from vitald.commands.reports.scoring import References, Score
from vitald.options import Method, Options

_TRUTHS = ("ref_beats_s", "ref_respiration", "ref_empty")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", metavar="PATH", help="a recording, or a folder that is scored as a set"
    )
    parser.add_argument(
        "--method",
        dest="methods",
        action="append",
        choices=get_args(Method),
        help="may be given several times; by default, all",
    )
    parser.add_argument(
        "--format", choices=("table", "jsonl"), default="table", help="default: table"
    )
    parser.add_argument("--each", action="store_true", help="also give each recording's figures")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw Bland-Altman plots")
    add_flags(parser, "what to look for", Options, without="method")
    add_flags(parser, "what a file may not say", Hints)


def run(args: argparse.Namespace) -> int:
    methods = args.methods or get_args(Method)
    options = {method: from_flags(Options, args, method=method) for method in methods}
    hints = from_flags(Hints, args)
    if args.plot is not None:
        check_figure_path(args.plot)
    rows: list[Row] = []
    overall = {method: Score() for method in options}
    status = 0
    sets = _sets(args.paths)
    scored = in_order(
        lambda name: _score(name, hints, options),
        [name for names in sets.values() for name in names],
        lambda name: load_kernels(name, hints, options.values()),
    )
    with closing(scored):
        for title, names in sets.items():
            totals: dict[str, Score] = {}
            for name, items in islice(scored, len(names)):
                try:
                    scores = dict(items)
                except RecordingError as error:
                    tell(name, error)
                    status = 1
                    continue
                for method, score in scores.items():
                    totals.setdefault(method, Score()).merge(score)
                    overall[method].merge(score)
                    if args.each and len(names) > 1:
                        rows.append(Row(name, method, score, is_set=False))
            rows += [Row(title, method, score) for method, score in totals.items()]
    if not rows:
        return status
    if args.format == "jsonl":
        print_json(rows, sys.stdout)
    else:
        print_tables(rows, overall, sys.stdout)
    if args.plot is not None:
        draw_bland_altman(overall, args.plot)
    return status


def _sets(paths: list[str]) -> dict[str, list[str]]:
    """Each folder is a set, and the files that are named singly make one more."""
    found = {given: find_recordings(given) for given in paths}
    loose = [given for given, names in found.items() if names == [given]]
    sets = {given: names for given, names in found.items() if given not in loose}
    if loose:
        sets[loose[0] if len(loose) == 1 else f"{len(loose)} files"] = loose
    return sets


def _score(name: str, hints: Hints, options: dict[str, Options]) -> Iterator[tuple[str, Score]]:
    references = None
    for method, chosen in options.items():
        with Recording(Path(name), hints) as recording:
            references = references or _references(name)
            readings = readings_of(name, recording, chosen)
            yield method, Score().add(readings, references)
            notes = recording.take_notes()
    for note in notes:
        tell(name, note)


def _references(name: str) -> References:
    """From the recording itself if it is an .npz, unless they lie in a file beside it."""
    path = Path(name).absolute()
    beside = path.parent / (path.stem + REFERENCES_SUFFIX)
    arrays = {}
    if beside.is_file() or path.suffix.lower() == ".npz":
        with refusing_damage(), ExitStack() as resources:
            archive = Npz(beside if beside.is_file() else path, resources)
            wanted = [key for key in archive.names if key in (*_TRUTHS, "ref_from_s", "ref_away_s")]
            arrays = {key: read_small(key, archive.load(key)) for key in wanted}
            if "ref_person2_from_s" in archive.names:
                tell(name, "it holds several people: scoring the main subject against the first")
    if not arrays.keys() & _TRUTHS:
        raise RecordingError(
            f"no references: expected one of {', '.join(_TRUTHS)} in an .npz recording, "
            f"or in {beside.name} beside it"
        )
    try:
        return References.from_arrays(arrays)
    except ValueError as error:
        raise RecordingError(str(error)) from error
