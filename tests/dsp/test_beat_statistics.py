import numpy as np
import pytest

from vitald.dsp.beat_statistics import BURST, SIZE, TIME, beat_gaps, beat_pattern

PERIOD = 40.0


def pattern(sizes=(1,), bursts=(1,), intervals=(1,), count=301):
    table = np.zeros((count, 6))
    table[:, TIME] = PERIOD * np.cumsum(np.resize(intervals, count))
    table[:, SIZE], table[:, BURST] = np.resize(sizes, count), np.resize(bursts, count)
    return beat_pattern(table, PERIOD).reshape(3, 3)


def test_beats_in_pairs_repeat_at_the_second():
    expected = np.array([[0, 0, 0], [0, 0, 0], [-0.3, 0.3, -0.3]])
    assert pattern(intervals=(0.7, 1.3)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("row", "name"), [(0, "sizes"), (1, "bursts")])
def test_a_made_up_third_beat_repeats_at_the_third(row, name):
    expected = np.zeros((3, 3))
    expected[row] = -0.5, -0.5, np.sqrt(0.5)
    assert pattern(**{name: (1.5, 1.5, 0)}) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("count", [0, 1, 6])
def test_a_few_beats_have_no_pattern(count):
    assert not pattern(intervals=(0.7, 1.3), count=count).any()


def gaps(beats, cycle, counted=30):
    """Of an even count, where the true `beats` come at these periods into each `cycle`."""
    bump = np.exp(-0.5 * (np.arange(PERIOD) - 20) ** 2)
    trace = np.zeros(round(PERIOD * (counted + 2 * cycle)), np.float32)
    for start in (PERIOD * np.add.outer(np.arange(0, counted, cycle), beats)).round().flat:
        trace[int(start) : int(start + PERIOD)] += bump
    table = np.zeros((counted, 6))
    table[:, TIME] = PERIOD * np.arange(counted)
    found = beat_gaps(trace[None], bump[None], table, PERIOD).reshape(4, 4)
    names = "weakest", "before it", "how early", "between"
    return {2 + row: dict(zip(names, found[row], strict=True)) for row in range(4)}


def test_an_even_pulse_has_no_gap():
    for group in gaps([0], 1).values():
        assert group["weakest"] == pytest.approx(1, abs=0.01)
        assert group["before it"] == pytest.approx(0, abs=0.01)
        assert group["between"] == pytest.approx(0, abs=0.01)


def test_a_made_up_beat_leaves_a_gap_with_nothing_before_it():
    found = gaps([0, 1], 3)
    assert found[3]["weakest"] == pytest.approx(0, abs=0.01)
    assert found[3]["before it"] == pytest.approx(0, abs=0.01)
    assert found[2]["weakest"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("early", [0.2, 0.35, 0.5])
def test_an_early_beat_is_found_before_its_place(early):
    group = gaps([0, 1, 2 - early], 3)[3]
    assert group["weakest"] == pytest.approx(0, abs=0.01)
    assert group["before it"] == pytest.approx(1.5, abs=0.01)
    assert group["how early"] == pytest.approx(early)


def test_a_skipped_beat_is_found_between_the_others():
    assert gaps([0, 0.4, 1], 2)[2]["between"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("counted", [0, 1, 4])
def test_a_few_beats_have_no_gaps(counted):
    assert not any(any(group.values()) for group in gaps([0], 1, counted).values())
