"""Whether text is a table or a log, and what the commas between its digits mean."""

import re
from statistics import mode

from drivers.files.base import RecordingError, Source
from drivers.files.tables.cells import GROUPED, is_number
from drivers.files.tables.delimited import Delimited, split
from drivers.files.tables.logs import Log, after_stamp, is_logged

# What parts a run of digits and commas from the next: a label, a bracket or another delimiter.
_BETWEEN_RUNS = re.compile(r"""[^\W\d]\w*["']? *[:=]|[\s;|"()\[\]{}:=]""")
_THOUSANDS_BLANK = re.compile(r"(?<![\d,.])(\d{1,3})[^\S\t](?=\d{3},)")


def form_of(source: Source, head: list[str]) -> Delimited | Log:
    if not (sample := [line[:1000] for line in head if re.search(r"\d", line)][-60:]):
        raise RecordingError("no rows of numbers in it")
    if head[0].strip() in ("{", "[") and re.fullmatch(r"\s[^{\[]*", sample[-1]):
        raise RecordingError("JSON spread over many lines: save one sample a line, or as CSV")
    within, quoted = _commas_lie_within_numbers(source, head), '"' in sample[-1]
    among = "," if within is False else ";\t| " if within and not quoted else ";\t|, "
    widths = {one: mode(sum(map(bool, split(line, one))) for line in sample) for one in among}
    delimiter = next((one for one in among if widths[one] > 1), among[0])
    logged = sum(is_logged(line, split(line, delimiter)) for line in sample) > len(sample) / 2
    if logged or (within is False and quoted):
        return Log(source, head, bool(within))
    return Delimited(source, head, sample, delimiter)


def _commas_lie_within_numbers(source: Source, head: list[str]) -> bool | None:
    """Whether `2,047` is one number and not two. None if nothing reads both ways."""
    lines = [rest for line in head[-500:] if (rest := after_stamp(line[:200]).strip(" ,;"))]
    runs = _BETWEEN_RUNS.split(_THOUSANDS_BLANK.sub(r"\1", ";".join(lines)))
    runs = [run.strip(",") for run in runs if re.search(r"\d,-?\d", run)]
    if len(runs) <= len(lines) / 50:
        return None
    whole = sum(map(is_number, runs)) >= 0.9 * len(runs)
    if whole and (len(runs) > 1.2 * len(lines) or re.search(r'\d,\d+(",|[;\t|]).*\d', lines[-1])):
        return True  # Something else parts the values.

    def share(pattern: str) -> float:
        return sum(bool(re.search(pattern, run)) for run in runs) / len(runs)

    # One fraction or group in ten begins with a zero, as no value does unless it is padded.
    zeros, given = share(r",0\d") > 1 / 500 and not share(r"^0\d"), source.hints.decimal
    commas = mode(run.count(",") for run in runs)
    parts = zip(*(run.split(",") for run in runs if run.count(",") == commas), strict=True)
    steady = [len({*values}) < 5 and values[0].lstrip("-").isdecimal() for values in parts]
    # No signal stays within one digit, unless a header or a flag says that it is a column.
    digit = steady[0] and share(r"^-?\d,\d\d") > 0.8
    digit = digit or share(r"^[^.]*,\d$") == 1 or share("^-0,") > 0
    names = (line for line in head if re.match(r"(?!.*[,=:] *-?\d)\W*[^\W\d]", line))
    are_columns = source.hints.columns or any(line.count(",") >= commas for line in names)
    if not whole or (commas > 1 and not re.search('[=:"]', lines[-1])):
        odd = digit or (zeros and share(r",9\d") > 0) or (any(steady[:-1]) and not all(steady))
        if commas > 1 and not are_columns and (odd or (given == "comma" and '"' not in lines[-1])):
            raise RecordingError(
                f"commas in {runs[-1][:60]} may lie both between numbers and within them: save it "
                "with semicolons and without thousands marks, or give --columns if each is a value"
            )
        return None if re.search('[;\t|"]', lines[-1]) else False
    in_a_cell = steady[0] and re.search('[;\t"]', lines[-1])
    within = bool(given == "comma" or zeros or in_a_cell or (digit and not are_columns))
    if given == "point":
        return within and sum(map(bool, map(GROUPED["."].fullmatch, runs))) >= 0.9 * len(runs)
    if given is None:
        count, other = ("one value", "point") if within else ("two values", "comma")
        source.notes.append(f"reading {runs[-1]} as {count}; else give --decimal {other}")
    return within
