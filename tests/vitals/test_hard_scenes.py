"""A wrong rate is worse than none, and `absent` for a person is worse than not knowing."""

import numpy as np
import pytest

from drivers.simulator import Person, Scene
from tests.truth import watch
from tests.vitals.hard_scenes import KINDS, verdicts
from tests.vitals.scenes import radar

# Errors come in runs, so it takes many scenes to show how rare they are.
SCENES, MOST_WRONG = 54, 0.02
SHORTFALLS = "bigeminy", "a machine outshakes a soft pulse"
# Withholding everything is never wrong, so each kind must also get its rates this often.
LEAST_HEART, LEAST_BREATHING = 0.75, 0.8
HARDER_HEARTS = {"a couple": 0.35, "slow bigeminy": 0.45, "a machine outshakes a soft pulse": 0.55}


@pytest.mark.accuracy
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_mostly_measured_and_seldom_wrong(kind):
    flags = np.array([verdicts(kind, seed) for seed in range(SCENES)])[..., :3] > 0
    wrong, heart, breathing = flags.mean(axis=(0, 1))
    print(f"{kind}: wrong {wrong:.1%}, a heart rate {heart:.0%}, respiration {breathing:.0%}")
    assert breathing >= LEAST_BREATHING
    if "no pulse" not in kind and kind != "level jumps":
        assert heart >= HARDER_HEARTS.get(kind, LEAST_HEART)
    if kind in SHORTFALLS:
        assert MOST_WRONG < wrong < 1.5 * MOST_WRONG, "mended, or worse than it was"
        pytest.xfail(f"wrong in {wrong:.1%} of seconds")
    assert wrong <= MOST_WRONG


def test_two_hearts_on_a_radar_that_expects_one_are_named_as_the_reason():
    people = Person(heart_rate=58, respiration_rate=12), Person(heart_rate=83, distance_m=1.02)
    readings, _ = watch(Scene(people=people), radar(), 60)
    contested = [r for r in readings if "two rhythms could each be the heart" in (r.reason or "")]
    assert contested
    assert {reading.heart_rate for reading in contested} == {None}
