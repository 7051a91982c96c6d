"""Counting the people behind several echoes."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from drivers.simulator import Receiver, Simulation
from tests.people.made_up import Script
from tests.vitals.scenes import radar, sitting
from vitald.options import Options
from vitald.radars.base import Second
from vitald.radars.cw.front_end import CwFrontEnd
from vitald.radars.echo_chain import EchoChain


def counts(views, method):
    """The people present in each second. A view is a scene and a carrier, and gives one echo."""
    ends = [(CwFrontEnd(radar(hz)), Simulation(scene, radar(hz))) for scene, hz in views]

    def echoes(_):
        return [
            replace(end.step(Second(simulation.read_seconds(1)))[0], track=track)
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
