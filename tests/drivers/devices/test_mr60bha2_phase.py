import numpy as np
import pytest

from drivers.devices.mr60bha2.phase import ChestPhase
from tests.emulators.mr60bha2 import as_steps
from tests.emulators.person import chest_phase

PEOPLE = [
    {},
    {"breath_depth_mm": 1, "respiration_rate": 12},
    {"breath_depth_mm": 2, "pulse_depth_mm": 0.4, "respiration_rate": 30},
]


def forms(values, rate_hz, given=None):
    chest, found = ChestPhase(rate_hz, given), []
    for value in values.tolist():
        chest.add(value, 0)
        found.append(chest.form)
    return found


@pytest.mark.parametrize("person", PEOPLE)
@pytest.mark.parametrize("rate_hz", [8, 16, 50])
def test_either_form_is_known_within_seconds_at_any_rate(rate_hz, person):
    phases = chest_phase(rate_hz, 30, **person)[0]
    wrapped = np.angle(np.exp(1j * phases))
    assert set(forms(as_steps(phases), rate_hz)[8 * rate_hz :]) == {"step"}
    for values in (phases, phases + 2, wrapped):
        assert set(forms(values, rate_hz)[8 * rate_hz :]) == {"displacement"}


def test_movement_and_a_held_breath_do_not_change_the_verdict():
    phases = chest_phase(16, 130, moves=((45, 15),), holds=((90, 25),))[0]
    assert set(forms(as_steps(phases), 16)[8 * 16 :]) == {"step"}
    assert set(forms(phases, 16)[8 * 16 :]) == {"displacement"}


def test_a_given_form_is_kept():
    assert set(forms(chest_phase(16, 20)[0], 16, "step")) == {"step"}


def test_a_few_lost_steps_are_made_good_from_their_neighbours():
    chest = ChestPhase(16, "step")
    chest.add(0.1, 0)
    chest.add(0.4, 2)
    assert chest.angle == pytest.approx(0.1 + 0.2 + 0.3 + 0.4)
