from typing import ClassVar

import numpy as np
from scipy.signal import fftconvolve, firwin

from drivers.devices.soundcard import SoundcardSettings
from tests.drivers.rigs.base import Rig
from tests.emulators.soundcard import Card, SoundSystem


class SoundcardRig(Rig):
    type = "soundcard"
    missing_cure = "plug it in"
    cannot: ClassVar = {"garbage": "any bytes are valid audio"}

    def __init__(self, tmp_path, monkeypatch):
        super().__init__(tmp_path, monkeypatch)
        self.system = SoundSystem(monkeypatch)

    def settings(self):
        return SoundcardSettings(device="st100", channel="both")

    def plug(self):
        self.card = Card(speed=5)
        self.system.attached.append(self.card)

    def unplug(self):
        del self.system.attached[1:]

    def sent(self):
        """Filtered by SciPy, but not yet decimated."""
        taps = firwin(12 * 105 + 1, 1 / 105, window=("kaiser", 9))[:, None]
        return fftconvolve(np.vstack(list(self.card.audio)) / 32768, taps, "valid")

    def assert_intact(self, samples):
        sent = self.sent()
        first = np.abs(sent - samples[0]).max(axis=1).argmin()
        np.testing.assert_allclose(samples, sent[first::105][: len(samples)], atol=1e-9)

    def in_use(self):
        return self.card.busy

    def silence(self):
        self.card.silent = True

    def fragment(self):
        self.card.fragmented = True

    def overrun(self):
        self.card.skip = 5000
