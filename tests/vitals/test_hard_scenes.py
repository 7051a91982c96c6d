"""A wrong rate is worse than none, and `absent` for a person is worse than not knowing."""

import numpy as np
import pytest

from drivers.simulator import Person, Scene
from tests.truth import watch
from tests.vitals.hard_scenes import KINDS, verdicts
from tests.vitals.scenes import radar

# The most wrong seconds in the first so many scenes. Errors come in runs, so few scenes hardly
# allow one, and many show what is rare.
AIM = {18: 0.02, 54: 0.02}
# These miss the aim, as docs/accuracy.md says, and must get no worse.
SHORT_OF_THE_AIM = {
    "fibrillation": {18: 0.02, 54: 0.03},
    "a recoil at 8 Hz": {18: 0.05, 54: 0.025},
    "a machine outshakes a soft pulse": {18: 0.085, 54: 0.035},
}


@pytest.mark.accuracy
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_seldom_wrong(kind):
    flags = np.array([verdicts(kind, seed) for seed in range(max(AIM))])[..., :3] > 0
    wrong, heart, breathing = flags.mean(axis=(0, 1))
    print(f"{kind}: wrong {wrong:.1%}, a heart rate {heart:.0%}, respiration {breathing:.0%}")
    for scenes, most in SHORT_OF_THE_AIM.get(kind, AIM).items():
        assert flags[:scenes, :, 0].mean() <= most
    assert max(heart, breathing) > 0.25


def test_two_hearts_on_a_radar_that_expects_one_are_named_as_the_reason():
    people = Person(heart_rate=58, respiration_rate=12), Person(heart_rate=83, distance_m=1.02)
    readings, _ = watch(Scene(people=people), radar(), 60)
    contested = [r for r in readings if "two rhythms could each be the heart" in (r.reason or "")]
    assert contested
    assert {reading.heart_rate for reading in contested} == {None}
