"""Which of the model's guesses at the heart rate are published."""

import pytest

from vitald.vitals.model import Guess, Inference
from vitald.vitals.rates import Estimate, breath_estimate, heart_estimate

SURE, FAIR, FAINT, GONE = (0.99, 0.95), (0.8, 0.55), (0.7, 0.35), (0.02, 0.01)


def published(*guesses, scant=False):
    """Each guess is a rate, and the probabilities that it is right and close."""
    hearts = [Guess(place, rate, *chances) for place, (rate, chances) in enumerate(guesses)]
    return heart_estimate(Inference(1.0, 0.0, 0.0, 0.0, hearts, []), scant=scant)


def test_a_rate_carries_the_models_own_probability():
    assert published((72, FAINT)) == Estimate(72, 0.7)


@pytest.mark.parametrize("chances", [GONE, (0.6, 0.4), (0.9, 0.1)])
def test_one_that_is_doubtful_or_far_off_is_withheld(chances):
    assert published((70, chances)) == Estimate(doubt="no clear pulse")


def test_a_short_signal_needs_a_surer_rhythm():
    assert published((70, FAIR)).rate == 70
    assert published((70, FAIR), scant=True).rate is None
    assert published((70, SURE), scant=True).rate == 70


def test_a_few_breaths_need_to_be_surer_too():
    fair, sure = (Inference(1, 0, 0, 0, [], [Guess(0, 14, *one)]) for one in (FAIR, SURE))
    assert breath_estimate(fair).rate == breath_estimate(sure, scant=True).rate == 14
    assert breath_estimate(fair, scant=True).rate is None


@pytest.mark.parametrize("chances", [(1.0, 1.0), SURE, FAINT])
def test_an_equal_candidate_leaves_the_matter_open_unless_it_has_the_same_rate(chances):
    contested = Estimate(doubt="two rhythms could each be the heart")
    assert published((70, chances), (95, chances)) == contested
    assert published((70, chances), (71, chances)).rate == 70
    assert published((70, chances), (95, GONE)).rate == 70


def test_the_surer_a_rhythm_is_the_more_another_needs():
    assert published((70, FAIR), (95, FAINT)).rate is None
    assert published((70, (0.999, 0.99)), (95, FAINT)).rate == 70
