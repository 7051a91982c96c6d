"""What the judge must keep to, whatever its weights."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.simulator import Simulation
from tests.vitals.scenes import radar, sitting
from training.vitals.examples import measures
from vitald.vitals.judge.judge import WEIGHTS_PATH, Judge, Judgement
from vitald.vitals.measure.measurer import Candidates
from vitald.vitals.status import next_presence


@pytest.fixture(scope="module")
def measured():
    samples = Simulation(sitting(0), radar()).read_seconds(31)
    return [one for _, one in measures(radar(), samples, 0)]


def judged(measured, **changes) -> Judgement:
    judge = Judge()
    for one in measured:
        look = one.look and replace(
            one.look, **{k: f(getattr(one.look, k)) for k, f in changes.items()}
        )
        judgement = judge.step(replace(one, look=look))
    return judgement


def test_the_weights_are_small():
    assert WEIGHTS_PATH.stat().st_size < 1e6


def test_the_order_of_candidates_does_not_matter(measured):
    def backwards(found):
        return Candidates(found.rates[::-1], found.features[::-1])

    usual, turned = judged(measured), judged(measured, hearts=backwards, breaths=backwards)
    assert turned.hearts[0].rate == usual.hearts[0].rate
    assert turned.hearts[0].right == pytest.approx(usual.hearts[0].right, abs=1e-4)


def test_no_candidates_and_broken_features_leave_probabilities(measured):
    def none(found):
        return Candidates(np.array([]), np.array([]))

    judgement = judged(measured, hearts=none, breaths=none, texture=lambda found: found * np.nan)
    assert judgement.hearts == judgement.breaths == []
    assert 0 <= judgement.person <= 1


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (None, [False, None, None, True]),
        (False, [False, False, None, True]),
        (True, [False, True, True, True]),
    ],
)
def test_presence_follows_its_table(before, after):
    assert [next_presence(before, person) for person in (0.001, 0.3, 0.7, 0.999)] == after
