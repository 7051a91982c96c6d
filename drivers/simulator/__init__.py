"""Simulated people and rooms, as each kind of radar would see them."""

from drivers.simulator.scene import Curtain, Fan, Mover, Person, Receiver, Reflector, Scene, Shaker
from drivers.simulator.simulation import Simulation

__all__ = [
    "Curtain",
    "Fan",
    "Mover",
    "Person",
    "Receiver",
    "Reflector",
    "Scene",
    "Shaker",
    "Simulation",
]
