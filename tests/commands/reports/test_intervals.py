import io
from contextlib import redirect_stdout

import numpy as np
import pytest

from vitald.commands.reports.summary import Summary
from vitald.commands.reports.text import PRINTERS
from vitald.reading import Beat, Reading, Status

BEATS = [(Beat(10.8, 800), Beat(11.65, 850)), (), (Beat(12.47, 820), Beat(15.1, 900))]


def printed(timed, beats=BEATS):
    form, summary = "timed-intervals" if timed else "intervals", Summary()
    with redirect_stdout(io.StringIO()) as out:
        for t, some in enumerate(beats, 20):
            summary.add(reading := Reading(t=t, status=Status.MEASURING, heart_rate=70, beats=some))
            PRINTERS[form]("a", reading, None)
    return out.getvalue(), next(summary.notes(form), None)


def test_intervals_are_one_a_line_and_gaps_are_told():
    text, note = printed(timed=False)
    assert text == "800\n850\n820\n900\n"
    assert "left out: 1;" in note
    assert printed(timed=False, beats=BEATS[:1])[1] is None


def test_timed_intervals_show_the_gaps_themselves():
    text, note = printed(timed=True)
    times_s, intervals_ms = np.loadtxt(io.StringIO(text)).T
    assert np.diff(times_s) - intervals_ms[1:] / 1000 == pytest.approx([0, 0, 1.73])
    assert note is None
