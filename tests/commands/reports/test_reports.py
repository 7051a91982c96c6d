import csv
import gc
import io
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.image import imread

from vitald.commands.reports.figures import draw_timeline
from vitald.commands.reports.summary import Summary
from vitald.commands.reports.text import CsvPrinter
from vitald.commands.reports.timeline import Slots, Timeline
from vitald.radars.view import View
from vitald.reading import Beat, Reading, Status, Subject
from vitald.vitals.waveforms import Waveforms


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
        "Breathing pauses  2, the longest shown for 2 s",
    ]


def csv_rows(source, one, delimiter=","):
    out = io.StringIO()
    CsvPrinter(out).add(source, one)
    return list(csv.DictReader(io.StringIO(out.getvalue()), CsvPrinter.HEADER, delimiter=delimiter))


@pytest.mark.parametrize(
    "name", ["=1+1.npz", "+a.npz", "-a.npz", "@a.npz", " =a", "007", "2026-01-02"]
)
def test_a_name_stays_text_in_a_spreadsheet(name):
    assert csv_rows(name, reading(1))[0]["source"] == f"'{name}"


def test_csv_has_a_row_for_each_person_and_keeps_ordinary_names():
    rows = csv_rows('night, "2".npz', reading(1, heart_rate=70.5, people=2))
    assert [(row["source"], row["subject"], row["heart_rate"]) for row in rows] == [
        ('night, "2".npz', "1", "70.5"),
        ('night, "2".npz', "2", "70.5"),
    ]


def test_csv_has_beats_and_variability_after_the_older_columns():
    beats = (Beat(8.25, 834), Beat(9.07, 820))
    one = Reading(t=10, status=Status.MEASURING, beats=beats, hrv_rmssd_ms=41.0, hrv_sdnn_ms=52.5)
    assert list(csv_rows("a", one)[0].items())[15:] == [
        ("lost_samples", "0"),
        ("hrv_rmssd_ms", "41.0"),
        ("hrv_sdnn_ms", "52.5"),
        ("beats", "834@8.250 820@9.070"),
    ]


def test_thinning_keeps_extremes_and_means():
    slots, values = Slots(1, 1), np.random.default_rng(0).standard_normal((16_000, 1))
    for start in range(0, 16_000, 500):
        slots.add(np.arange(start, start + 500.0), values[start : start + 500])
    fours = values.reshape(-1, 4)
    np.testing.assert_allclose(slots.mean[:4000, 0], fours.mean(axis=1))
    np.testing.assert_array_equal(slots.high[:4000, 0], fours.max(axis=1))
    np.testing.assert_array_equal(slots.low[:4000, 0], fours.min(axis=1))


def test_windows_of_any_sign_and_level_join_into_one_trace():
    timeline = Timeline()
    for t in range(10, 100):
        breathing = (-1) ** t * np.sin(1.5 * (t - np.arange(400)[::-1] / 40)) + t % 7
        view = View((Waveforms(1, 40, breathing, breathing),), None)
        timeline.watch(SimpleNamespace(view=lambda view=view: view), reading(t))
    times_s, trace = timeline.motion.times_s[200:990], timeline.motion.mean[200:990, 0]
    assert np.corrcoef(trace, np.sin(1.5 * times_s))[0, 1] > 0.95


@pytest.mark.slow
@pytest.mark.slow
def test_one_second_of_pause_shows_in_the_figure_of_a_night(tmp_path):
    timeline = Timeline()
    for t in range(1, 8 * 3600, 10):
        timeline.add(reading(t, Status.BREATHING_PAUSE if t == 4 * 3600 + 1 else Status.MEASURING))
    draw_timeline(timeline, "night", tmp_path / "a.png")
    pixels = imread(tmp_path / "a.png")[..., :3] * 255
    rows, columns = np.nonzero(abs(pixels - (0x00, 0x72, 0xB2)).max(axis=2) < 10)
    assert np.ptp(rows) > 15
    assert columns.mean() / pixels.shape[1] == pytest.approx(0.5, abs=0.05)


def test_summary_and_timeline_do_not_grow():
    summary, timeline, sizes = Summary(), Timeline(), []
    tracemalloc.start()
    for t in range(1, 5001):
        summary.add(one := reading(t, heart_rate=60 + t % 50 / 10))
        timeline.add(one)
        if t in (1000, 5000):
            gc.collect()  # Also empties the free lists of the interpreter.
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 20_000
