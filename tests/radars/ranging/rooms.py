"""Renders rooms, with multipath if asked, and runs them through the front end."""

from dataclasses import replace

import numpy as np

from drivers.simulator import Simulation
from drivers.simulator.presets import RADARS
from drivers.simulator.scene import Person, Receiver, Scene
from vitald.options import Options
from vitald.radars.base import Second
from vitald.radars.ranging.front_end import RangingFrontEnd

FMCW, PULSED = RADARS["fmcw"], RADARS["pulsed"]
UWB = replace(PULSED, carrier_hz=7.3e9, rate_hz=25)


def someone(seed, **traits):
    rng = np.random.default_rng(seed)
    drawn = {
        "distance_m": 0.8,
        "heart_rate": rng.uniform(55, 95),
        "respiration_rate": rng.uniform(9, 22),
        "breath_depth_mm": rng.uniform(2, 8),
    }
    return Person(**drawn | traits)


def render(scene, radar, duration_s):
    return Simulation(scene, radar).read_seconds(duration_s)


def echo_of(scene, radar, duration_s, *, depth=1.0, **changes):
    """The scene's first body again, alone and without noise, with its motion `depth` times as deep.

    The same seed gives it the same breaths and beats.
    """
    person = scene.people[0]
    deeper = {
        name: depth * getattr(person, name)
        for name in ("breath_depth_mm", "pulse_depth_mm", "sway_m")
    }
    copy = person.model_copy(update=deeper | changes)
    silent = Receiver(noise=0, drift=0, offset=(0, 0))
    alone = Scene(seed=scene.seed, people=(copy,), clutter=(), receiver=silent)
    return render(alone, radar, duration_s)


def follow(samples, radar, **options):
    """Yield each second's evidence, whose echoes are valid until the next."""
    front_end = RangingFrontEnd(radar, Options(**options))
    edges = np.ceil(np.arange(1, len(samples) // radar.rate_hz + 1) * radar.rate_hz).astype(int)
    for second in np.split(samples, edges)[:-1]:
        yield front_end.step(Second(second))


def places(samples, radar, **options):
    """For each second, the distance of each track."""
    return [
        {echo.track: echo.distance_m for echo in echoes}
        for echoes in follow(samples, radar, **options)
    ]
