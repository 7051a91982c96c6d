"""`vitald evaluate`: recordings scored against their references."""

import argparse
import json
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import get_args

from drivers.files import Hints
from vitald.analysis.evaluation import Truth, score_recording
from vitald.analysis.figures import check_figure_path, draw_bland_altman
from vitald.analysis.scoring import Score
from vitald.commands.common.flags import UsageError, add_flags, from_flags
from vitald.commands.common.messages import tell, telling_notes
from vitald.commands.common.parallel import in_order
from vitald.commands.reports.scores import print_tables, write_pairs
from vitald.options import Method, Options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help="a recording, or a folder that is scored as a set")
    add(
        "--method",
        dest="methods",
        action="append",
        choices=get_args(Method),
        help="may be given several times; by default, all",
    )
    add("--format", choices=("table", "jsonl"), default="table", help="default: table")
    add("--each", action="store_true", help="also give each recording's figures")
    add("--plot", type=Path, metavar="PNG", help="draw Bland-Altman plots")
    add("--pairs", type=Path, metavar="CSV", help="write each value beside its reference")
    add_flags(parser, "references that lie elsewhere, and parts of sets", Truth)
    add_flags(parser, "what to look for", Options, without="method")
    add_flags(parser, "what a file may not say", Hints)


@telling_notes()
def run(args: argparse.Namespace) -> int:
    methods = list(dict.fromkeys(args.methods or get_args(Method)))
    options = [from_flags(Options, args, method=method) for method in methods]
    hints, truth = from_flags(Hints, args), from_flags(Truth, args)
    if args.plot is not None:
        check_figure_path(args.plot)
    if truth.reference and len(args.paths) > 1:
        raise UsageError("--reference is for one recording: put NAME.references.csv beside each")
    sets = _sets(args.paths, truth)
    names = list(dict.fromkeys(name for own in sets.values() for name in own))
    work = partial(score_recording, hints, options, truth)
    with closing(in_order(work, names, hints, options)) as results:
        scores = {name: found for name, found in zip(names, results, strict=True) if found}

    def pooled(among: list[str]) -> dict[str, Score]:
        return {
            method: Score.pooled({name: scores[name][at] for name in among if name in scores})
            for at, method in enumerate(methods)
        }

    rows = []
    for title, own in sets.items():
        parts = [("recording", name, [name]) for name in own if args.each and len(own) > 1]
        for kind, label, among in [*parts, ("set", title, own)]:
            found = {method: score.figures() for method, score in pooled(among).items()}
            rows += [{kind: label, "method": key} | one for key, one in found.items() if one]
    if not rows:
        return 1
    if args.format == "jsonl":
        print(*map(json.dumps, rows), sep="\n")
    else:
        print_tables(rows, pooled(names))
    if args.pairs is not None:
        write_pairs(pooled(names), args.pairs)
    if args.plot is not None:
        draw_bland_altman(pooled(names), args.plot)
    return int(len(scores) < len(names))


def _sets(paths: list[str], truth: Truth) -> dict[str, list[str]]:
    """Each folder is a set, and the files that are named singly make one more."""
    found = {given: truth.recordings_of(given) for given in paths}
    for given in (given for given, names in found.items() if not names):
        tell(given, f"nothing of it is in the part {truth.part}")
    loose = [given for given, names in found.items() if names == [given]]
    sets = {given: names for given, names in found.items() if given not in loose}
    if loose:
        sets[loose[0] if len(loose) == 1 else f"{len(loose)} files"] = loose
    return sets
