"""One person's echoes are never a second person, and two people are still two."""

import pytest

from drivers.simulator.scene import Scene
from tests.radars.ranging.rooms import PULSED, UWB, echo_of, places, render, someone

DURATION_S = 60
GHOSTS = {
    "off a wall": {"distance_m": 1.5, "strength": 0.33},
    "nearly as strong": {"distance_m": 1.5, "strength": 0.9},
    "double bounce": {"distance_m": 1.6, "strength": 0.1, "depth": 2},
    "faint and from the side": {"distance_m": 1.9, "strength": 0.04, "depth": 0.7},
    "belly without a pulse": {
        "distance_m": 1.2,
        "strength": 0.8,
        "depth": 1.5,
        "pulse_depth_mm": 0,
    },
}


def haunted(person, seed, radar, ghost):
    """The ghost has other scatterers, as a body seen from another side would.

    Not so when the body sways, since the simulator would then draw it another sway as well.
    """
    scatterers = person.scatterers if person.sway_m > 0.01 else 6
    scene = Scene(seed=seed, people=(person,))
    echo = echo_of(scene, radar, DURATION_S, scatterers=scatterers, **ghost)
    return render(scene, radar, DURATION_S) + echo


@pytest.mark.parametrize("ghost", GHOSTS)
@pytest.mark.parametrize("radar", [PULSED, UWB], ids=["60GHz", "7GHz"])
def test_an_echo_of_the_same_body_is_no_candidate(radar, ghost):
    for seed in range(4):
        found = places(haunted(someone(seed), seed, radar, GHOSTS[ghost]), radar)
        assert [list(second) for second in found] == [list(found[0])] * DURATION_S
        assert all(len(second) == 1 for second in found)


@pytest.mark.parametrize(
    "traits", [{"moves": ((3, 14), (40, 6))}, {"holds": ((10, 40),)}, {"sway_m": 0.04}], ids=str
)
def test_nor_while_the_person_moves_or_holds_their_breath(traits):
    ghost = {"distance_m": 1.5, "strength": 0.25, "depth": 1.4}
    for seed in range(4):
        found = places(haunted(someone(seed, **traits), seed, PULSED, ghost), PULSED)
        assert found == [{0: pytest.approx(0.8, abs=0.12)}] * DURATION_S


@pytest.mark.parametrize("unevenness", [0, 0.05])
def test_two_people_who_breathe_at_the_same_rate_are_two(unevenness):
    for seed in range(6):
        near = someone(seed, unevenness=unevenness)
        changes = {"distance_m": 1.5, "strength": 1 / 3, "heart_rate": near.heart_rate + 3}
        scene = Scene(seed=seed, people=(near, near.model_copy(update=changes)))
        found = places(render(scene, PULSED, DURATION_S), PULSED)
        assert found[20:] == [pytest.approx({0: 0.8, 1: 1.5}, abs=0.08)] * (DURATION_S - 20)
