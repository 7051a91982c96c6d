import numpy as np
import pytest

from vitald.dsp.repeats import flat_columns, repeats, tops_met_again


def test_flat_columns_and_row_sums():
    values = np.random.default_rng(0).standard_normal((50, 5))
    values[:, [1, 4]] = 7, 0
    values[:-1, 2] = 3
    sums = np.zeros(50)
    assert flat_columns(values, sums) == 0b10010
    np.testing.assert_allclose(sums, values.sum(axis=1))


def test_a_top_is_met_again_unless_it_was_passed_or_has_only_just_come():
    rng, tops, seen = np.random.default_rng(0), np.zeros((4, 8)), []
    for turn in range(200):
        rows = rng.integers(-9, 9, (2, 3)).astype(float)
        now = np.c_[rows.max(axis=1), -rows.min(axis=1)].ravel()
        met = now == np.max(seen[-8:-1], axis=0) if turn > 1 else np.zeros(4)
        assert tops_met_again(rows, tops, turn) == met @ [1, 2, 4, 8]
        seen.append(now)


@pytest.mark.parametrize("period", [2, 37, 99, 100, 101])
def test_a_loop_is_found_if_a_whole_turn_came_earlier(period):
    stream = np.resize(np.random.default_rng(0).standard_normal(period), 200)
    assert repeats(stream[:100], stream[100:]) == (period <= 100)
    stream[100] += 1
    assert not repeats(stream[:100], stream[100:])
