from datetime import UTC, datetime

import numpy as np
import pytest

from drivers.files import Hints, RecordingError
from vitald.analysis.references import load_references

START_S = datetime(2026, 3, 1, 23, 59, 30, tzinfo=UTC).timestamp()
INTERVALS_MS = np.random.default_rng(0).integers(780, 820, 120)
ENDS_S = np.cumsum(INTERVALS_MS) / 1000


def clock(t, pattern="%Y-%m-%dT%H:%M:%S.%fZ"):
    return datetime.fromtimestamp(START_S + t, UTC).strftime(pattern)


@pytest.fixture
def load(tmp_path):
    def saved(header, lines, offset_s=0):
        (tmp_path / "a.csv").write_text("\n".join([*header.splitlines(), *lines, ""]))
        return load_references(tmp_path / "a.csv", Hints(), START_S, offset_s)

    return saved


@pytest.mark.parametrize(
    ("header", "line", "offset_s"),
    [
        ("time,heart rate", lambda t, rate: f"{t},{rate}", 0),
        ("", lambda t, rate: f"{t}\t{rate}", 0),
        (",time,HR", lambda t, rate: f"{t - 10},{t},{rate}", 0),
        ("Phone timestamp;HR [bpm]", lambda t, rate: f"{clock(t)};{rate}", 0),
        ("timestamp,bpm,battery", lambda t, rate: f"{1000 * (START_S + t):.0f},{rate},{t % 7}", 0),
        (
            "Name,Sport\nMe,Rest\nRate,Time,HR (bpm)",
            lambda t, rate: f",{clock(t, '%X')},{rate}",
            10,
        ),
    ],
)
def test_a_straps_rates_are_put_on_the_recordings_clock(load, header, line, offset_s):
    lines = [line(t, 0 if t == 30 else 60 if t <= 50 else 80) for t in range(10, 100)]
    references = load(header, lines, offset_s)
    assert [references.heart_rate_at(t) for t in (9, 40, 60, 90)] == [None, 60, 70, 80]


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("", map(str, INTERVALS_MS)),
        (",RR", map("{},{}".format, range(120), INTERVALS_MS)),
        ("beat,t", map("{},{:.3f}".format, range(121), np.r_[0, ENDS_S])),
        ("RR", (f"{ms / 1000}".replace(".", ",") for ms in INTERVALS_MS)),
        ("", map("{:.3f}".format, np.r_[0, ENDS_S])),
        ("", map("{:.3f}\t{}".format, ENDS_S, INTERVALS_MS)),
        ("time;RR-interval [ms]", map("{};{}".format, map(clock, ENDS_S), INTERVALS_MS)),
    ],
)
def test_intervals_and_beat_times_give_each_beat(load, header, lines):
    references = load(header, lines)
    assert references.each_beat
    np.testing.assert_allclose(references.beats_s, np.r_[0, ENDS_S], atol=1e-3)


def test_a_gap_among_timed_intervals_does_not_lower_the_rate(load):
    lines = list(map("{:.3f}\t{}".format, ENDS_S, INTERVALS_MS))
    references = load("", lines[:40] + lines[50:])
    assert references.beats_s[-1] == pytest.approx(ENDS_S[-1])
    assert references.heart_rate_at(45) == pytest.approx(75, abs=1)


def test_rr_is_the_respiration_rate_if_its_values_say_so(load):
    references = load("t,HR,RR", (f"{t},{70 + t % 2},{14 + t % 3}" for t in range(60)))
    assert (references.respiration[4].tolist(), len(references.beats_s)) == ([4, 15], 0)


@pytest.mark.parametrize(
    ("header", "lines", "words"),
    [
        ("", map(str, np.cumsum(INTERVALS_MS)), "milliseconds"),
        ("HR", map(str, INTERVALS_MS // 10), "need a column of time"),
        ("t,speed", map("{},{}".format, ENDS_S, INTERVALS_MS), "name a column"),
        ("t,HR,HR quality", (f"{t},{70 + t % 2},{90 + t % 3}" for t in range(60)), "named alike"),
        ("time,HR", (f"{1000 * t},{70 + t % 2}" for t in range(60)), "milliseconds"),
        ("t,resp", (f"{t / 10},{512 + t % 40}" for t in range(600)), "no rate or interval"),
        ("time,HR", (f"{t},{70 + t % 2} bpm" for t in range(60)), "HR has too few plain"),
        ("time;HR", (f"{t};" for t in range(60)), "HR has too few plain"),
        ("time,HR", (f"{t}," for t in range(60)), "only counts seconds"),
        ("time,RR", map("{:.3f} s,{}".format, ENDS_S, INTERVALS_MS), "time has too few plain"),
        (",time,RR", map("{},{} s,{}".format, range(120), ENDS_S, INTERVALS_MS), "time has too"),
    ],
)
def test_what_cannot_be_a_reference_is_refused(load, header, lines, words):
    with pytest.raises(RecordingError, match=words):
        load(header, lines)
