"""The vector code, against NumPy's products."""

import numpy as np
import pytest

from vitald.dsp.sums import weighted_sums

pytestmark = pytest.mark.slow  # It is compiled only into other kernels, so first here.


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("taps", "stride"), [(0, 1), (1, 1), (13, 1), (7, 2), (5, 140)])
def test_every_length_is_filled_and_nothing_beside_it(dtype, taps, stride):
    rng = np.random.default_rng(0)
    weights = rng.integers(-9, 9, taps).astype(dtype)
    for count in range(140):
        signal = rng.integers(-9, 9, count + max(0, taps - 1) * stride).astype(dtype)
        room = np.full(count + 140, np.nan, dtype)
        weighted_sums(room[70:-70], weights, signal, stride)
        assert room[70:-70].tolist() == [weights @ signal[at::stride][:taps] for at in range(count)]
        assert np.isnan(room).sum() == 140


@pytest.mark.parametrize(("length", "filled"), [(50, 41), (10, 1), (9, 0), (0, 0)])
def test_sums_that_would_reach_beyond_the_signal_are_left_alone(length, filled):
    sums = np.zeros(64)
    weighted_sums(sums, np.ones(10), np.ones(length), 1)
    assert sums.tolist() == [10] * filled + [0] * (64 - filled)
