import csv
import gc
import io
import tracemalloc
from contextlib import redirect_stdout

import pytest

from vitald.analysis.results import COLUMNS
from vitald.commands.reports.summary import Summary
from vitald.commands.reports.text import PRINTERS
from vitald.reading import Beat, Reading, Status, Subject


def reading(t, status=Status.MEASURING, heart_rate=None, people=1):
    subjects = tuple(Subject(id=n + 1, status=status, heart_rate=heart_rate) for n in range(people))
    return Reading(
        t=t, status=status, presence=people > 0, heart_rate=heart_rate, subjects=subjects
    )


def test_the_summary():
    summary, pause = Summary(), Status.BREATHING_PAUSE
    rows = [(Status.ABSENT, None, 0)] * 4 + [(pause, 60), (pause, 61), (Status.MOVING,)]
    for t, row in enumerate([*rows, (pause, 64), (Status.MEASURING, 90), (Status.MOVING,)], 1):
        summary.add(reading(t, *row))
    assert summary.lines()[:5] == [
        "Length            10 s",
        "Present           6 s (60 %)",
        "Heart rate        median 62.5, range 60.0 to 90.0 a minute, coverage 40 %",
        "Respiration rate  none, coverage 0 %",
        "Breathing pauses  1, the longest about 13 s",
    ]


def csv_rows(source, one, delimiter=","):
    with redirect_stdout(io.StringIO()) as out:
        PRINTERS["csv"](source, one, None)
    return list(
        csv.DictReader(io.StringIO(out.getvalue()), ("source", *COLUMNS), delimiter=delimiter)
    )


@pytest.mark.parametrize(
    "name", ["=1+1.npz", "+a.npz", "-a.npz", "@a.npz", " =a", "007", "2026-01-02"]
)
def test_a_name_stays_text_in_a_spreadsheet(name):
    assert csv_rows(name, reading(1))[0]["source"] == f"'{name}"


@pytest.mark.parametrize("name", ["寝室\u3000二", "تخت\u200cخو", "👩\u200d🦳", "a\xa0b"])
def test_joiners_and_wide_spaces_are_kept_and_controls_spelt_out(name):
    assert csv_rows(f"{name}\x1b\u202e", reading(1))[0]["source"] == rf"{name}\x1b\u202e"


def test_csv_has_a_row_for_each_person_and_keeps_ordinary_names():
    rows = csv_rows('night, "2".npz', reading(1, heart_rate=70.5, people=2))
    assert [(row["source"], row["subject"], row["heart_rate"]) for row in rows] == [
        ('night, "2".npz', "1", "70.5"),
        ('night, "2".npz', "2", "70.5"),
    ]


def test_csv_has_beats_and_variability_after_the_older_columns():
    beats = (Beat(8.25, 834), Beat(9.07, 820))
    one = Reading(t=10, status=Status.MEASURING, beats=beats, hrv_rmssd_ms=41.0, hrv_sdnn_ms=52.5)
    assert list(csv_rows("a", one)[0].items())[15:19] == [
        ("lost_samples", "0"),
        ("hrv_rmssd_ms", "41.0"),
        ("hrv_sdnn_ms", "52.5"),
        ("beats", "834@8.250 820@9.070"),
    ]


def test_the_summary_does_not_grow():
    summary, sizes = Summary(), []
    tracemalloc.start()
    for t in range(1, 5001):
        summary.add(reading(t, heart_rate=60 + t % 50 / 10))
        if t in (1000, 5000):
            gc.collect()  # Also empties the free lists of the interpreter.
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 20_000
