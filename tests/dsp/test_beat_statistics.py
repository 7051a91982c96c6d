import numpy as np
import pytest

from vitald.dsp.beat_statistics import BURST, SIZE, TIME, beat_pattern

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
