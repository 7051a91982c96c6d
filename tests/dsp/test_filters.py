import numpy as np
import pytest

from vitald.dsp.decimate import Decimator
from vitald.dsp.history import History
from vitald.dsp.periodicity import autocorrelation, recurrences, self_similarity
from vitald.dsp.smooth import smooth


@pytest.mark.parametrize(("share_of_nyquist", "gain"), [(0.1, 1), (0.75, 1), (1.25, 0), (6.1, 0)])
def test_the_decimator_passes_its_band_and_stops_aliases(share_of_nyquist, gain):
    tone = np.exp(1j * np.pi * share_of_nyquist / 10 * np.arange(5000))[None]
    np.testing.assert_allclose(abs(Decimator(10).feed(tone)[0, 30:]), gain, atol=0.005)


def test_the_decimator_ignores_block_sizes():
    signal = np.random.default_rng(0).standard_normal((2, 3000)) + 0j
    decimator = Decimator(7)
    parts = [decimator.feed(part) for part in np.split(signal, [100, 101, 103, 1500], axis=1)]
    np.testing.assert_allclose(np.hstack(parts), Decimator(7).feed(signal), atol=1e-12)


def test_history_keeps_the_newest():
    history, count = History(50, (2,), int), 0
    for size in np.random.default_rng(0).integers(1, 70, 100):
        history.append(np.outer([1, -1], np.arange(count, count + size)))
        count += size
        newest = np.arange(max(0, count - 50), count)
        np.testing.assert_array_equal(history.latest(), [newest, -newest])


def test_smoothing_has_the_stated_width_and_no_delay():
    lags = np.arange(-200, 201)
    response = smooth((lags == 0).astype(float), 9.0)
    assert [response.sum(), response @ lags, response @ lags**2] == pytest.approx(
        [1, 0, 81], abs=1e-6
    )


def test_recurrences_lie_between_samples():
    wave = np.sin(2 * np.pi * np.arange(600) / 23.4)
    found = recurrences(self_similarity(wave[None], 60, 400))
    np.testing.assert_allclose(found, [[23.4, 1], [46.8, 1]], atol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 63, 64, 200, 500])
def test_autocorrelation_is_numpys_of_the_newest_samples(count):
    signals = np.random.default_rng(0).normal(size=(2, 300)).astype(np.float32)
    newest = signals[:, -count:]
    expected = sum(np.correlate(row, row, "full")[len(row) - 1 :] for row in newest)
    assert autocorrelation(signals, count) == pytest.approx(expected, abs=1e-3)
