import json
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from drivers.files import Hints, Recording
from tests.drivers.files.reading import CARRIER, read, refusal

RATE_HZ = 50
TIMES_S = np.arange(600) / RATE_HZ
IQ = (
    np.c_[np.cos(TIMES_S), np.sin(TIMES_S)] + np.random.default_rng(0).normal(0, 0.02, (600, 2))
).round(4)


def clock(pattern, start=datetime(2026, 2, 1, 23, 59, 55)):
    return lambda t: (start + timedelta(seconds=t)).strftime(pattern)


def table(
    header="t,I,Q", delimiter=",", time="{:.2f}".format, value="{:.4f}".format, end="\n", iq=IQ
):
    rows = [
        delimiter.join([*([time(t)] if time else []), value(i), value(q)])
        for t, (i, q) in zip(TIMES_S, iq, strict=True)
    ]
    return end.join([*([header] if header else []), *rows, ""])


def commas(value):
    return f"{value:.4f}".replace(".", ",")


def scaled(factor):
    return lambda t: f"{t * factor:.0f}"


def with_line(text, number, line):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


SAME = {
    "plain": table(),
    "utf-8 mark": table().encode("utf-8-sig"),
    "utf-16": table().encode("utf-16"),
    "utf-16 without a mark": table().encode("utf-16-be"),
    "western code page": table("Durée [µs];Voie I;Voie Q", ";", scaled(1e6), commas).encode(
        "cp1252"
    ),
    "cyrillic code page": table("Время [мс];I;Q", ";", scaled(1e3), commas).encode("cp1251"),
    "chinese": table("时间(毫秒),通道1,通道2", time=scaled(1e3)),
    "german": table("Zeit in s;Kanal I;Kanal Q", ";", commas, commas),
    "tabs": table("t\tI\tQ", "\t"),
    "tabs and decimal commas": table("t\tI\tQ", "\t", commas, commas),
    "spaces": table("Time [ms]  I (V)  Q (V)", "   ", scaled(1e3)),
    "spaces within names": table(
        "Temps (ms)   Voie Q   Voie I", "   ", scaled(1e3), iq=IQ[:, ::-1]
    ),
    "numbered columns": table("0,1,2"),
    "spaces and decimal commas": table(None, " ", commas, commas),
    "padded": table(" t , I , Q ", " , "),
    "quoted decimal commas": table('"t","I","Q"', ",", *[lambda v: f'"{commas(v)}"'] * 2),
    "crlf": table(end="\r\n"),
    "cr": table(end="\r"),
    "empty rows": table(end="\n\n,,\n"),
    "trailing delimiters": table(end=",\n"),
    "titles": table("Radar log, 2026\nRate,50\nGain,1,2\n\nTIME,i,q"),
    "excel hint": table("sep=;\nt;I;Q", ";"),
    "numpy header": table("# time I Q", " ", "{:.18e}".format, "{:.18e}".format),
    "row of units": table("Time,A,B\n(ms),(V),(V)", time=scaled(1e3)),
    "no header": table(None),
    "no header, milliseconds": table(None, time=scaled(1e3)),
    "negative times": table(time=lambda t: f"{t - 5:e}"),
    "epoch seconds": table(time=lambda t: f"{1.7e9 + t:.3f}"),
    "epoch nanoseconds": table("time_ns,I,Q", time=lambda t: str(17 * 10**17 + round(t * 1e9))),
    "clock past midnight": table(time=clock("%H:%M:%S.%f")),
    "clock with a comma": table("Uhrzeit;I;Q", ";", clock("%d.%m.%Y %H:%M:%S,%f"), commas),
    "clock of twelve hours": table(time=clock("%m/%d/%Y %I:%M:%S.%f %p")),
    "clock of minutes": table(time=clock("%M:%S.%f")),
    "clock of whole seconds": table(time=clock("%H:%M:%S")),
    "iso 8601": table(time=clock("%Y-%m-%dT%H:%M:%S.%f+02:00")),
    "date and time among spaces": table("time I Q", " ", clock("%Y-%m-%d %H:%M:%S.%f")),
    "serial monitor": table(None, time=clock("%H:%M:%S.%f ->")).replace("->,", "-> "),
    "index column": table("n,t,I,Q", time=lambda t: f"{round(t * RATE_HZ)},{t:.2f}"),
    "pandas index and a constant": table(
        ",gain,t,I,Q", time=lambda t: f"{round(t * RATE_HZ)},4,{t:.2f}"
    ),
    "plot export": table("I_x,I_y,Q_y"),
    "minus behind": table(value=lambda v: f"{-v:.4f}-" if v < 0 else f"{v:.4f}"),
    "no last line end": table().rstrip(),
    "last line cut at a cell": table() + "12.00,0.84",
    "last line cut in a number": table() + "12.00,0.8439,-0.",
    "footer": table() + "End of log\n",
    "header again": table().replace("\n6.00,", "\nt,I,Q\n6.00,"),
    "zeros after a power cut": table() + "\0" * 5000,
}


@pytest.mark.parametrize("form", SAME)
def test_a_table_gives_the_same_samples_however_it_was_saved(saved, form):
    found = read(saved(SAME[form]), **CARRIER)
    assert (found.radar.rate_hz, found.gaps, found.indices[0]) == (RATE_HZ, [], 0)
    np.testing.assert_array_equal(found.samples, IQ)


@pytest.mark.parametrize(
    ("content", "hints", "expected"),
    [
        (table("I,Q", time=None), {"rate_hz": 50}, IQ),
        (table(None, time=None), {"rate_hz": 50}, IQ),
        (table("t,Q,I"), {}, IQ[:, ::-1]),
        (table("t,a (V),b"), {"columns": "B,a"}, IQ[:, ::-1]),
        (table(None), {"columns": "3"}, IQ[:, 1:]),
        (table(time=scaled(RATE_HZ)), {"rate_hz": 50}, IQ),
        (table(time=lambda t: "0"), {"rate_hz": 50, "time_column": "none"}, IQ),
        ("\n".join(map(commas, IQ[:, 0])) + "\n", {"rate_hz": 50}, IQ[:, :1]),
    ],
    ids=range(8),
)
def test_flags_supply_what_a_table_does_not_say(saved, content, hints, expected):
    found = read(saved(content), **CARRIER, **hints)
    assert found.radar.rate_hz == RATE_HZ
    np.testing.assert_array_equal(found.samples, expected)


GROUPED = table("t;I;Q", ";", scaled(1e3), lambda v: f"{1000 + 500 * v:,.0f}")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (table("I,Q", time=None), "--rate"),
        (
            table("t,a,b,c", time=lambda t: f"{t:.2f},{np.sin(9 * t):.2f}"),
            "a, b, c are I and Q.*--columns",
        ),
        (table(time=scaled(RATE_HZ)), "milliseconds or samples.*--time-unit"),
        (table(time=lambda t: f"{25 * t:.1f}"), "no unit.*--time-unit"),
        (table("t [s],I,Q", time=scaled(1e3)), "0.05 Hz"),
        ("ms;I\n" + "".join(f"{n:,};{n % 7}\n" for n in range(5000, 9000, 20)), "--decimal"),
        (GROUPED, "thousands or decimals.*--decimal"),
        (table(time=commas, value=commas), "semicolons"),
        (table(time=lambda t: f"{-t:.2f}"), "backwards"),
        ((",".join(["0.5"] * 10_000) + "\n") * 3, "10,000 columns.*transpose"),
        (json.dumps({"i": IQ[:, 0].tolist(), "q": IQ[:, 1].tolist()}, indent=1), "JSON"),
        (table(time="{:.2f} s".format), "column t holds values like 0.00 s"),
        ("t,I,Q\n" + "".join(f"{t},{np.cos(t)},\n" for t in TIMES_S), "column Q holds nothing"),
        ("t,I,Q\n", "no rows"),
        ("1," * 100_000, "one row for each sample"),
        (np.random.default_rng(0).bytes(5000), "not text"),
    ],
    ids=range(16),
)
def test_an_ambiguous_table_is_refused_with_the_reason(saved, content, words):
    assert re.search(words, refusal(saved(content), **CARRIER))


def test_the_decimal_flag_settles_grouped_thousands(saved):
    found = read(saved(GROUPED), decimal="point", **CARRIER)
    np.testing.assert_allclose(found.samples, 1000 + 500 * IQ, atol=0.5)


@pytest.mark.parametrize("row", ["{:d},{:d}", "{:04d},{:04d}"])
def test_two_whole_numbers_are_not_taken_for_a_fraction(saved, row):
    counts = (500 + 400 * IQ).astype(int)
    lines = ["Radar log", *(row.format(*pair) for pair in counts), ""]
    found = read(saved("\n".join(lines)), rate_hz=50, **CARRIER)
    assert "as two values" in found.notes
    np.testing.assert_array_equal(found.samples, counts)


def test_a_rate_that_contradicts_the_times_is_refused(saved):
    assert "50 Hz, but --rate says 100" in refusal(saved(table()), rate_hz=100, **CARRIER)


def test_every_assumption_is_told(saved):
    notes = read(saved(table(None, time=scaled(1e3)) + "12000,0."), **CARRIER).notes
    assert "columns 2 and 3 as I and Q" in notes
    assert "in ms, which gives 50 Hz" in notes
    assert "line 601" in notes
    assert not read(saved(table("Time [s],I,Q")), **CARRIER).notes


@pytest.mark.parametrize("bad", ["nan,nan", "0.5,", "0.5,oops", "0.1,0.20.3,0.4"])
def test_without_times_an_unreadable_row_is_a_lost_sample(saved, bad):
    found = read(saved(with_line(table("I,Q", time=None), 102, bad)), rate_hz=50, **CARRIER)
    assert found.gaps == [(101, 1)]
    assert "line 102" in found.notes
    np.testing.assert_array_equal(found.samples, np.delete(IQ, 100, axis=0))


@pytest.mark.parametrize("row", ["0.00,n/a,0.1", ",0.2,0.1", "0.00?,0.2,0.1"])
def test_a_damaged_first_row_does_not_hide_the_header(saved, row):
    found = read(saved(with_line(table("t,Q,I"), 2, row)), **CARRIER)
    assert "line 2" in found.notes
    np.testing.assert_array_equal(found.samples, IQ[1:, ::-1])


def test_small_whole_numbers_that_begin_with_0_and_1_are_all_samples(saved):
    found = read(saved("0,1\n3,-2\n1,4\n" * 50), rate_hz=RATE_HZ, decimal="point", **CARRIER)
    assert (len(found.samples), found.samples[0].tolist()) == (150, [0, 1])


@pytest.mark.parametrize("empty", ["nan", "", "None", "--", "wait"])
@pytest.mark.parametrize("rows", [slice(0, 200), slice(400, 600)], ids=["at first", "at last"])
def test_empty_cells_in_an_unused_column_cost_no_row(saved, empty, rows):
    rates = np.full(600, "71.5", object)
    rates[rows] = empty
    lines = (f"{t:.2f},{i},{rate}\n" for t, i, rate in zip(TIMES_S, IQ[:, 0], rates, strict=True))
    found = read(saved("t [s],level,HR\n" + "".join(lines)), columns="level", **CARRIER)
    assert (found.notes, found.indices[0]) == ("", 0)
    np.testing.assert_array_equal(found.samples, IQ[:, :1])


def test_what_is_left_out_is_told(saved):
    text = table("Gain,12\nt,I,Q,temp", end=",21\n").replace("\n6.00,", "\nbattery low\n6.00,")
    notes = read(saved(text.replace("temp,21", "temp")), **CARRIER).notes
    assert "line 1 has numbers" in notes
    assert "columns left out: temp" in notes
    assert "line 303: remarks are left out: battery low" in notes


@pytest.mark.parametrize("note", ["می\u200cخواهم", "👨\u200d👩\u200d👧", "\u200fשלום\u200e"])  # noqa: RUF001
def test_any_script_may_fill_an_unused_column(saved, note):
    text = table(end=f",{note}\n").replace(note, "note", 1)
    np.testing.assert_array_equal(read(saved(text), **CARRIER).samples, IQ)


def test_a_column_is_found_by_a_name_that_a_code_page_spelt(saved):
    found = read(saved(table("t,Réel,Phase °").encode("cp1252")), columns="Réel", **CARRIER)
    np.testing.assert_array_equal(found.samples, IQ[:, :1])


START = datetime(2026, 2, 1, 23, 59, 55)


@pytest.mark.parametrize(
    ("time", "hints", "start_s"),
    [
        (clock("%Y-%m-%d %H:%M:%S.%f"), {}, START.timestamp()),
        (clock("%d.%m.%Y %H:%M:%S.%f"), {}, START.timestamp()),
        (clock("%d %b %Y %I:%M:%S.%f %p"), {}, START.timestamp()),
        (clock("%Y-%m-%dT%H:%M:%S.%f+02:00"), {}, START.replace(tzinfo=UTC).timestamp() - 7200),
        (clock("%m/%d/%y %H:%M:%S.%f"), {"date_order": "mdy"}, START.timestamp()),
        (clock("%m/%d/%y %H:%M:%S.%f"), {}, None),
        (clock("%H:%M:%S.%f"), {}, None),
        (lambda t: f"{1.7e12 + 1000 * t:.0f}", {}, 1.7e9),
        ("{:.2f}".format, {}, None),
    ],
    ids=range(9),
)
def test_dated_rows_give_clock_times_unless_ambiguous(saved, time, hints, start_s):
    with Recording(saved(table(time=time)), Hints(**CARRIER, **hints)) as recording:
        assert recording.unix_s(10) == (start_s and pytest.approx(start_s + 10, abs=1e-3))
        assert ("--date-order" in str(recording.take_notes())) == ("/" in time(0) and not hints)


def test_clock_times_follow_a_clock_that_was_set(saved):
    text = table(time=lambda t: f"{1.7e9 + t + 1e6 * (t >= 6):.2f}")
    with Recording(saved(text), Hints(**CARRIER)) as recording:
        end_s = [*recording.blocks()][-1].end / RATE_HZ
        assert recording.unix_s(5) == 1.7e9 + 5
        assert recording.unix_s(end_s) == pytest.approx(1.701e9 + 12, abs=0.01)
