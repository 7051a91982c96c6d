"""What the model must keep to, whatever its weights."""

import re

import numpy as np
import pytest

from drivers.simulator import Simulation
from tests.vitals.scenes import radar, sitting
from training.vitals.measuring import measures
from vitald.vitals.measure.measurer import FEATURE_NAMES, Candidates
from vitald.vitals.model import WEIGHTS_PATH, Inference, Model


@pytest.fixture(scope="module")
def measured():
    samples = Simulation(sitting(0), radar()).read_seconds(31)
    return [one for _, one in measures(radar(), samples, 0)]


def inferred(measured, **changes) -> Inference:
    model = Model()
    for one in measured:
        frame = one.frame and one.frame._replace(
            **{name: change(getattr(one.frame, name)) for name, change in changes.items()}
        )
        inference = model.step(one._replace(frame=frame))
    return inference


def test_the_weights_are_small():
    assert WEIGHTS_PATH.stat().st_size < 1e6


def test_each_feature_says_what_it_is():
    assert len(set(FEATURE_NAMES)) == len(FEATURE_NAMES) <= 200
    source = "".join(path.read_text() for path in WEIGHTS_PATH.with_name("measure").glob("*.py"))
    described = set(re.findall(r"^    (\w+): (?:float|Floats)  # \w", source, re.MULTILINE))
    assert {name.partition(".")[2] for name in FEATURE_NAMES} == described


def test_the_order_of_candidates_does_not_matter(measured):
    def backwards(found):
        return Candidates(found.rates[::-1].copy(), found.features[::-1].copy())

    usual, turned = inferred(measured), inferred(measured, hearts=backwards, breaths=backwards)
    assert turned.hearts[0].rate == usual.hearts[0].rate
    assert turned.hearts[0].right == pytest.approx(usual.hearts[0].right, abs=1e-4)


def test_no_candidates_and_broken_features_leave_probabilities(measured):
    def none(found):
        return Candidates(found.rates[:0], found.features[:0])

    inference = inferred(measured, hearts=none, breaths=none, window=lambda found: found * np.nan)
    assert inference.hearts == inference.breaths == []
    assert 0 <= inference.person <= 1
