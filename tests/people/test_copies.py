"""Counting the people behind several echoes."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from drivers.simulator import Receiver, Simulation
from tests.people.made_up import Script, hearts, seen
from tests.vitals.scenes import radar, sitting
from vitald.options import Options
from vitald.radars.base import Evidence
from vitald.radars.cw.front_end import CwFrontEnd
from vitald.radars.echo_chain import EchoChain


def counts(views, method):
    """The people present in each second. A view is a scene and a carrier, and gives one echo."""
    ends = [(CwFrontEnd(radar(hz)), Simulation(scene, radar(hz))) for scene, hz in views]

    def echoes(_):
        return [
            Evidence(track, echo=end.feed(simulation.read_seconds(1)))
            for track, (end, simulation) in enumerate(ends)
        ]

    chain = EchoChain(SimpleNamespace(step=echoes), Options(method=method))
    script = Script()
    return [len(script.run(1, *chain.step(None))[0].subjects) for _ in range(60)]


@pytest.mark.parametrize("method", ["auto", "fft", "modwt", "vmd"])
def test_two_views_of_one_body_are_one_person(method):
    """The second is too noisy to show the pulse, yet `fft` and `modwt` find a rate in it."""
    for seed in range(4):
        views = (sitting(seed), 24e9), (sitting(seed, Receiver(noise=0.3)), 10.5e9)
        assert max(counts(views, method)) == 1


@pytest.mark.parametrize("method", ["auto", "fft", "modwt", "vmd"])
def test_two_bodies_are_two(method):
    slow, quick = (sitting(0, heart_rate=5 * rate, respiration_rate=rate) for rate in (12, 17))
    assert set(counts([(slow, 24e9), (quick, 24e9)], method)[30:]) == {2}


def test_a_faint_far_track_that_miscounts_for_a_while_is_no_second_person():
    script, body = Script(), seen(0, 76, y=0.9)
    readings = script.run(5, body)
    for ghost_rate in 3 * [103, 76]:
        readings += script.run(12, body, replace(seen(1, ghost_rate, y=2.5), strength=0.003))
    assert max(len(reading.subjects) for reading in readings) == 1
    assert len(script.run(35, body, replace(seen(1, 60, y=2.5), strength=0.003))[-1].subjects) == 2


def test_a_ghost_that_was_counted_is_dropped_again_but_a_partner_is_not():
    for apart_s, after in ((6, {1: 76}), (100, {1: 76, 2: 76})):
        script, body = Script(), seen(0, 76, y=0.9)
        assert len(script.run(apart_s, body, seen(1, 90, y=1.6))[-1].subjects) == 2
        assert hearts(script.run(20, body, seen(1, 76, y=1.6))[-1]) == after


def test_the_body_takes_the_id_of_its_ghost_that_was_found_first():
    script, ghost = Script(), seen(1, 76, y=2.5)
    script.run(5, ghost)
    last = script.run(10, seen(0, 76, y=0.9), ghost)[-1]
    assert (hearts(last), last.distance_m) == ({1: 76}, 0.9)


def test_a_faint_partner_who_was_taken_for_a_leak_does_not_inherit_the_others_id():
    script, right = Script(), seen(0, 62, x=0.3)
    script.run(200, right, seen(1, 70, x=-0.3))
    leak = replace(seen(1, 62, x=-0.3), strength=0.02)
    assert hearts(script.run(5, right, leak)[-1]) == {1: 62}
    assert hearts(script.run(20, seen(0, x=0.3, p=0), leak)[-1]) == {2: 62}


def test_a_side_that_fades_to_the_partners_rate_is_empty_at_once():
    script, right = Script(), seen(0, 62, x=0.3)
    script.run(200, right, seen(1, 65, x=-0.3))
    held, leak = (replace(seen(1, rate, x=-0.3), strength=0.02) for rate in (65, 62))
    assert hearts(script.run(30, right, held)[-1]) == {1: 62, 2: 65}
    assert hearts(script.run(1, right, leak)[-1]) == {1: 62}
