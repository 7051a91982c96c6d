"""What the contract suite needs to know about a driver.

Every module in this folder defines one or more subclasses of `Rig`, and the suite finds them. A rig
overrides each fault below, or says in `cannot` why that fault cannot befall its source.
"""

import threading
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

from drivers.base import Driver, DriverSettings, Samples
from drivers.table import make_driver

FAULTS = ("missing", "unplug", "silence", "garbage", "fragment", "overrun")


class Rig(ABC):
    """An emulated device, at first not plugged in. It may run faster than real time."""

    type: ClassVar[str]
    """The driver's name in the table."""
    cannot: ClassVar[dict[str, str]] = {}
    """Faults that do not apply, each with the reason."""
    missing_cure: ClassVar[str] = ""
    """A regular expression that the error must match when the device is not plugged in."""
    tolerance: ClassVar[float] = 1e-6
    """How far a delivered value may lie from the one in `sent`."""
    in_lockstep: ClassVar[bool] = False
    """Whether the device can run on the clock of `tests.emulators.lockstep`."""

    def __init__(self, tmp_path: Path, monkeypatch: pytest.MonkeyPatch):
        self.tmp_path = tmp_path
        self.monkeypatch = monkeypatch

    @abstractmethod
    def settings(self) -> DriverSettings:
        """The same before and after `plug`, with any time-outs cut to a second or two."""

    @abstractmethod
    def plug(self):
        """Attach a healthy device. Called again after `unplug`."""

    @abstractmethod
    def unplug(self):
        """Take the device away. Also ends each test, whether or not it is plugged in."""

    @abstractmethod
    def sent(self) -> Samples:
        """Every sample that the device has sent since `plug`, as the driver should deliver it."""

    def make_driver(self, stop: threading.Event | None) -> Driver:
        return make_driver(self.settings(), stop)

    def in_use(self) -> bool:
        """Whether the host still holds the device, where the emulator can tell."""
        return False

    def silence(self):
        """Stay attached, but send and answer nothing from now on."""
        raise NotImplementedError

    def garbage(self):
        """Send one burst of nonsense, then carry on."""
        raise NotImplementedError

    def fragment(self):
        """From now on, deliver data in pieces that end anywhere. Called before `open`."""
        raise NotImplementedError

    def overrun(self):
        """Lose some samples as the device does when the host is too slow, then carry on."""
        raise NotImplementedError

    def assert_intact(self, samples: Samples):
        """Fail unless `samples` are an unbroken run of what the device sent."""
        sent = np.asarray(self.sent())
        misses = np.abs(sent - samples[0]).reshape(len(sent), -1).max(axis=1)
        runs = (sent[at : at + len(samples)] for at in np.flatnonzero(misses <= self.tolerance))
        assert any(
            run.shape == samples.shape and np.abs(run - samples).max() <= self.tolerance
            for run in runs
        ), "the driver delivered samples that the device did not send in that order"
