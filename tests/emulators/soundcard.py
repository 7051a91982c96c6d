"""An RFbeam ST100 behind a stand-in for the sounddevice module."""

import random
import sys
import threading
from types import SimpleNamespace

import numpy as np

from tests.emulators.person import seated_person

NAME = "RFbeam ST100: USB Audio (hw:1,0)"
RATE_HZ = 44_100
# The echo is simulated at a lower rate and interpolated, to save time.
ECHO_RATE_HZ = 441
# Interference that a decimator without a filter would fold on to 105 beats a minute.
WHINE_HZ = 4201.75


class PortAudioError(Exception):
    pass


class Card:
    def __init__(self, name=NAME, inputs=2, speed=20, gain=0.15, **person):
        self.name = name
        self.inputs = inputs
        self.speed = speed
        self.gain = gain
        self.simulation = seated_person(ECHO_RATE_HZ, **person)
        self.silent = self.fragmented = self.busy = False
        self.skip = 0
        """So many of the next frames are lost to an overflow."""
        self.audio = []
        """Every buffer that was handed over."""
        self._echo = np.empty((0, 2))
        self._position = 0

    def record(self, frames):
        times_s = (self._position + np.arange(frames)) / RATE_HZ
        self._position += frames
        while len(self._echo) <= times_s[-1] * ECHO_RATE_HZ + 1:
            self._echo = np.vstack([self._echo, self.simulation.read_seconds(10)])
        before, share = np.divmod(times_s[:, None] * ECHO_RATE_HZ, 1)
        before = before[:, 0].astype(int)
        echo = (1 - share) * self._echo[before] + share * self._echo[before + 1]
        level = self.gain * echo + 0.05 * np.sin(2 * np.pi * WHINE_HZ * times_s)[:, None]
        return np.rint(32768 * level).clip(-32768, 32767).astype(np.int16)


class SoundSystem:
    """Like PortAudio, it sees only the cards that were attached when it was last initialised."""

    PortAudioError = PortAudioError

    def __init__(self, monkeypatch, *cards):
        self.attached = [Card("bcm2835 Headphones: - (hw:0,0)", inputs=0), *cards]
        self.streams = []
        self.failing_starts = 0
        self._initialize()
        monkeypatch.setitem(sys.modules, "sounddevice", self)

    def _initialize(self):
        if self.failing_starts:
            self.failing_starts -= 1
            raise PortAudioError("Error initializing PortAudio: Unanticipated host error")
        self._known = list(self.attached)

    def _terminate(self):
        if self._known is None:
            raise PortAudioError("Error terminating PortAudio: PortAudio not initialized")
        self._known = None
        for stream in list(self.streams):
            stream.close()

    def query_devices(self):
        return [
            {"name": card.name, "max_input_channels": card.inputs, "default_samplerate": 44100.0}
            for card in self._known
        ]

    def InputStream(self, *, device, channels, samplerate, dtype, blocksize, latency, callback):
        card = self._known[device]
        if card not in self.attached or card.busy:
            raise PortAudioError("Error opening InputStream: Device unavailable")
        if channels > card.inputs:
            raise PortAudioError("Error opening InputStream: Invalid number of channels")
        if samplerate != RATE_HZ or dtype != "int16":
            raise PortAudioError("Error opening InputStream: Invalid sample rate")
        return Stream(self, card, channels, blocksize, callback)


class Stream:
    def __init__(self, system, card, channels, blocksize, callback):
        self._system = system
        self._card = card
        self._closed = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(channels, blocksize, callback), daemon=True
        )
        card.busy = True
        system.streams.append(self)

    @property
    def active(self):
        return self._thread.is_alive()

    def start(self):
        self._thread.start()

    def close(self):
        self._closed.set()
        self._thread.join()
        self._card.busy = False
        self._system.streams.remove(self)

    def _run(self, channels, blocksize, callback):
        card = self._card
        sizes = random.Random(0)
        while not self._closed.wait(blocksize / RATE_HZ / card.speed):
            if card not in self._system.attached:
                return
            if card.silent:
                continue
            skipped, card.skip = card.skip, 0
            if skipped:
                card.record(skipped)
            frames = sizes.randint(1, blocksize) if card.fragmented else blocksize
            buffer = card.record(frames)[:, :channels].copy()
            card.audio.append(buffer.copy())
            callback(buffer, frames, None, SimpleNamespace(input_overflow=bool(skipped)))
            buffer[:] = 0  # PortAudio reuses it
