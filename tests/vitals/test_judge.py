"""What the judge must keep to, whatever its weights."""

import numpy as np
import pytest

from drivers.simulator import Simulation
from tests.vitals.scenes import radar, sitting
from training.vitals.measuring import measures
from training.vitals.network import Network
from vitald.vitals.judge.judge import WEIGHTS_PATH, Judge, Judgement, judge_intervals
from vitald.vitals.measure.beat_times import time_beats
from vitald.vitals.measure.measurer import Candidates


@pytest.fixture(scope="module")
def measured():
    samples = Simulation(sitting(0), radar()).read_seconds(31)
    return [one for _, one in measures(radar(), samples, 0)]


def judged(measured, **changes) -> Judgement:
    judge = Judge()
    for one in measured:
        look = one.look and one.look._replace(
            **{name: change(getattr(one.look, name)) for name, change in changes.items()}
        )
        judgement = judge.step(one._replace(look=look))
    return judgement


def test_the_weights_are_small():
    assert WEIGHTS_PATH.stat().st_size < 1e6


@pytest.fixture(scope="module")
def fitted():
    with np.load(WEIGHTS_PATH) as stored:
        return Network({name: stored[name].astype(float) for name in stored.files})


def chance(log_odds):
    return 1 / (1 + np.exp(-log_odds))


def test_the_kernels_judge_as_the_network_that_was_fitted(measured, fitted):
    looks = [one.look for one in measured if one.look]
    arrays = {"movement": np.array([one.movement for one in measured])}
    arrays["texture"] = np.array([look.texture for look in looks])
    for name in ("heart", "breath"):
        for part in Candidates._fields:
            rows = [getattr(getattr(look, f"{name}s"), part) for look in looks]
            arrays[f"{name}.{part}"] = np.array(
                [np.pad(r, ((0, 4 - len(r)), (0, 0))) for r in rows]
            )
    log_odds, outcomes = fitted.judge(arrays)

    judge = Judge()
    for second, one in enumerate(measured):
        judgement = judge.step(one)
        assert judgement[:3] == pytest.approx(chance(log_odds[second]), abs=1e-3)
        for guesses, (rates, odds) in zip(judgement[3:], outcomes, strict=True):
            for guess in guesses:
                place = second // 2, guess.candidate
                assert guess[1:] == pytest.approx((rates[place], *chance(odds[place])), abs=1e-3)
    assert judgement.hearts and judgement.breaths


def test_the_kernels_judge_intervals_as_the_network_that_was_fitted(measured, fitted):
    look = measured[-1].look
    times = time_beats(look.rhythms[0], look.traces)
    lengths_s, log_odds, log_errors = fitted.intervals(times.features, -np.diff(times.ages_s.T).T)
    expected = np.c_[times.ages_s[1:, 0], lengths_s, chance(log_odds), np.exp(log_errors)]
    assert np.array(judge_intervals(times)) == pytest.approx(expected, abs=1e-4)
    assert np.array(judge_intervals(times, 9)) == pytest.approx(
        expected[expected[:, 0] < 9], abs=1e-4
    )


def test_the_order_of_candidates_does_not_matter(measured):
    def backwards(found):
        return Candidates(found.rates[::-1].copy(), found.features[::-1].copy())

    usual, turned = judged(measured), judged(measured, hearts=backwards, breaths=backwards)
    assert turned.hearts[0].rate == usual.hearts[0].rate
    assert turned.hearts[0].right == pytest.approx(usual.hearts[0].right, abs=1e-4)


def test_no_candidates_and_broken_features_leave_probabilities(measured):
    def none(found):
        return Candidates(found.rates[:0], found.features[:0])

    judgement = judged(measured, hearts=none, breaths=none, texture=lambda found: found * np.nan)
    assert judgement.hearts == judgement.breaths == []
    assert 0 <= judgement.person <= 1
