"""Tables whose clock goes wrong. The signal is the number of the row."""

import time
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from drivers.files import Hints, Recording
from tests.drivers.files.reading import CARRIER, read

ROWS = np.arange(1000)
LATE = ROWS >= 500


@pytest.fixture
def stamped(tmp_path):
    def write_and_read(stamps, header="time_ms"):
        lines = (f"{stamp},{row},{row % 7}\n" for row, stamp in enumerate(stamps))
        (tmp_path / "a.csv").write_text(f"{header},I,Q\n" + "".join(lines))
        found = read(tmp_path / "a.csv", columns="I,Q", **CARRIER)
        assert found.radar.rate_hz == 25
        np.testing.assert_allclose(found.samples[:, 0], np.arange(len(stamps)), atol=1e-6)
        return found

    return write_and_read


def dated(start, jump_s, pattern="%Y-%m-%d %H:%M:%S.%f"):
    start = datetime.fromisoformat(start)
    return [(start + timedelta(seconds=t)).strftime(pattern) for t in ROWS / 25 + jump_s * LATE]


@pytest.mark.parametrize("wrong", [0, 1480, 99_999_999, 1e30, -5])
@pytest.mark.parametrize("rows", [[0], [1], [500], [500, 501, 502], [998], [999]], ids=str)
def test_a_wrong_stamp_costs_nothing(stamped, rows, wrong):
    stamps = 100_000.0 + 40 * ROWS
    stamps[rows] = wrong
    found = stamped(stamps)
    assert (found.gaps, found.indices[0]) == ([], 0)
    assert f"line {rows[0] + 2}: the time" in found.notes


def test_wrong_stamps_are_mended_at_the_edges_of_batches_too(stamped):
    stamps = 100_000 + 40 * np.arange(30_000)
    stamps[5::97] //= 10
    found = stamped(stamps)
    assert found.gaps == []
    assert "times out of line: 310 in all" in found.notes


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("millis", (2**32 + 40 * (ROWS - 500)) % 2**32),
        ("micros", (2**32 + 40_000 * (ROWS - 500) + 17) % 2**32),
        ("millis", (2**16 + 40 * (ROWS - 500)) % 2**16),
        ("micros", (2**32 + 40_000 * (ROWS - 500)) % 2**32 - 2**31),
        ("seconds", (2**32 + 40_000 * (ROWS - 500)) % 2**32 / 1e6),
        ("seconds", (1000 + ROWS) % 1500 / 25),
        ("time", dated("2026-01-05 12:59:40", 0, "%I:%M:%S.%f")),
    ],
    ids=range(7),
)
def test_a_counter_that_wraps_goes_on(stamped, header, stamps):
    found = stamped(stamps, header)
    assert (found.gaps, "line 502: the time wraps" in found.notes) == ([], True)


@pytest.mark.parametrize("pattern", ["%Y-%m-%d %H:%M:%S.%f", "%d.%m.%Y %H:%M:%S.%f", "%H:%M:%S.%f"])
@pytest.mark.parametrize("jump_s", [3600, -3600])
def test_daylight_saving_is_joined(stamped, pattern, jump_s):
    found = stamped(dated("2026-03-29 01:59:40", jump_s, pattern), "time")
    assert found.gaps == []
    assert all(words in found.notes for words in ("line 502", "3600 s", "clock change"))


def test_clock_times_go_on_through_daylight_saving(stamped, tmp_path):
    stamped(dated("2026-03-29 01:59:40", 3600), "time")
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
            time.tzset()
            with Recording(tmp_path / "a.csv", Hints(columns="I,Q", **CARRIER)) as recording:
                times_s = [recording.unix_s(t) for t in (0, 30, 7200)]
    finally:
        time.tzset()
    start_s = datetime(2026, 3, 29, 0, 59, 40, tzinfo=UTC).timestamp()
    assert times_s == [start_s, start_s + 30, start_s + 7200]


def test_a_gap_over_midnight_keeps_its_length_without_dates(stamped):
    assert stamped(dated("2026-03-29 23:55:00", 600, "%H:%M:%S.%f"), "time").gaps == [
        (15_500, 15_000)
    ]


def test_an_hour_that_is_no_clock_change_stays_a_gap(stamped):
    found = stamped(dated("2026-03-29 14:20:00", 3600), "time")
    assert found.gaps == [(90_500, 90_000)]
    assert "line 502: a gap of 3600 s" in found.notes


@pytest.mark.parametrize(
    "pattern", ["%d/%m/%Y ", "%m/%d/%Y ", "%d.%m.%y ", "%y-%m-%d ", "%d-%b-%Y ", "%d/%m/%Y,"]
)
@pytest.mark.parametrize("day", ["01-02", "01-12", "01-31", "12-31"])
def test_dates_in_any_order_show_midnight_and_a_missing_day(stamped, pattern, day):
    header, pattern = "date,time" if "," in pattern else "time", pattern + "%H:%M:%S.%f"
    found = stamped(dated(f"2026-{day} 23:59:40", 0, pattern), header)
    assert (found.gaps, "line" in found.notes) == ([], False)
    found = stamped(dated(f"2026-{day} 10:00:00", 86400, pattern), header)
    assert (len(found.gaps), "line 502: a gap of 86400 s (24 h)" in found.notes) == (1, True)


@pytest.mark.parametrize("jump", [-110_000, -7300, 1.7e12], ids=["restart", "set back", "set"])
def test_after_a_jump_of_unknown_meaning_measuring_starts_again(stamped, jump):
    found = stamped(100_000 + 40 * ROWS + jump * LATE)
    assert [lost / 25 for _, lost in found.gaps] == [pytest.approx(2, abs=0.5)]
    assert "line 502" in found.notes
