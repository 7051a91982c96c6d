"""A radar on an audio input, such as the RFbeam ST100, through PortAudio."""

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from drivers.base import (
    READ_TIMEOUT_S,
    Block,
    Driver,
    DriverError,
    Samples,
    explained,
    import_library,
)
from drivers.links.decimator import Decimator
from drivers.links.fields import CwSettings
from drivers.radar import Radar

# Heart sounds reach to 80 Hz, and mains hum at 100 or 120 Hz must stay where it can be filtered.
_LOWEST_RATE_HZ = 400
_BUFFERS_PER_S = 20
_MOST_WAITING_BUFFERS = 10 * _BUFFERS_PER_S
# Room in the card's own buffer for the times when another thread holds the interpreter. With more,
# PortAudio would hand over several buffers at once, and late.
_LATENCY_S = 3 / _BUFFERS_PER_S
# PortAudio 19.6 takes an unplugged card for an overrun, and spins with the stream still active.
# Reads are counted, not seconds, so that a stall of the whole host blames no card.
_MOST_EMPTY_READS = 5
_LOCK_TIMEOUT_S = 8.0
_FULL_SCALE = 32768
# Just inside full scale, where clipped input is sure to come out of the filter.
_RAIL = 0.999
_COLUMNS = {"left": slice(0, 1), "right": slice(1, 2), "both": slice(0, 2)}

# PortAudio is not thread-safe, and can look for new cards only by closing every stream.
_portaudio_lock = threading.RLock()
_streaming: set["SoundcardDriver"] = set()


class SoundcardSettings(CwSettings):
    type: Literal["soundcard"] = "soundcard"
    device: Annotated[str, Field(min_length=1)]
    """The name of the input, or any part of it that no other has."""
    channel: Literal["left", "right", "both"] = "left"
    """`both` takes left and right as I and Q."""
    rate_hz: Annotated[int, Field(ge=4000, le=384_000)] = 44_100
    """Of the card. Samples are delivered at about 400 Hz."""


def audio_decimator(rate_hz: int) -> Decimator:
    """By the largest factor that keeps `_LOWEST_RATE_HZ`, or a near one that leaves a whole rate.

    Flat to a quarter of the new rate, and 85 dB down wherever a tone would fold into that band.
    """
    largest = max(1, rate_hz // _LOWEST_RATE_HZ)
    whole = (factor for factor in range(largest, largest // 2, -1) if rate_hz % factor == 0)
    return Decimator(next(whole, largest), taps_per_output=12, kaiser_beta=9.0)


def audio_inputs() -> dict[int, dict[str, Any]]:
    """PortAudio's description of each input, by index."""
    sounddevice = _import_sounddevice()
    cure = "check the sound system with `arecord -l`"
    with _portaudio(), explained("cannot list the sound cards", cure, sounddevice.PortAudioError):
        if not _streaming:
            # sounddevice has no public way to look for new cards, and may drop this one.
            with suppress(AttributeError):
                with suppress(sounddevice.PortAudioError):  # The last start may have failed.
                    sounddevice._terminate()
                sounddevice._initialize()
        devices = sounddevice.query_devices()
    return {index: card for index, card in enumerate(devices) if card["max_input_channels"]}


@contextmanager
def _portaudio() -> Iterator[None]:
    if not _portaudio_lock.acquire(timeout=_LOCK_TIMEOUT_S):
        raise DriverError(
            "PortAudio hangs, as it can after a sound card is unplugged: restart vitald"
        )
    try:
        yield
    finally:
        _portaudio_lock.release()


def _import_sounddevice() -> Any:
    try:
        return import_library("sounddevice", "soundcard")
    except DriverError:
        raise
    except OSError as error:
        raise DriverError(
            "sound cards need the PortAudio library: run apt install libportaudio2"
        ) from error
    except Exception as error:  # Importing starts PortAudio, and its error cannot yet be named.
        raise DriverError(
            f"PortAudio does not start ({error}): check the sound system with `arecord -l`"
        ) from error


class SoundcardDriver(Driver[SoundcardSettings]):
    """Delivers fractions of full scale."""

    settings_type = SoundcardSettings

    def _open(self) -> Radar:
        settings = self.settings
        self._factor = audio_decimator(settings.rate_hz).factor
        self._columns = _COLUMNS[settings.channel]
        self._buffers: queue.SimpleQueue[tuple[int, Samples]] = queue.SimpleQueue()
        self._captured = 0
        self._captured_s = time.monotonic()
        self._expected: int | None = None
        """The position of the buffer that would follow the last one without a gap."""
        self._origin: int | None = None
        rate_hz = settings.rate_hz / self._factor
        sounddevice = _import_sounddevice()
        self._empty_reads = 0
        with _portaudio():
            index, card = self._choose_card()
            failure = f"cannot record from {card['name']} at {settings.rate_hz} Hz"
            cure = f"stop programs that use it, or try rate_hz: {card['default_samplerate']:g}"
            with explained(failure, cure, sounddevice.PortAudioError):
                self._stream = sounddevice.InputStream(
                    device=index,
                    channels=min(2, card["max_input_channels"]),
                    samplerate=settings.rate_hz,
                    dtype="int16",
                    blocksize=self._factor * round(rate_hz / _BUFFERS_PER_S),
                    latency=_LATENCY_S,
                    callback=self._capture,
                )
                _streaming.add(self)
                self._on_close.append(self._release)
                self._stream.start()
        channels = 2 if settings.channel == "both" else 1
        return settings.expected_radar(rate_hz, channels, (-_RAIL, _RAIL))

    def read(self) -> Block | None:
        try:
            position, audio = self._buffers.get(timeout=READ_TIMEOUT_S)
        except queue.Empty:
            self._empty_reads += 1
            if self._empty_reads >= _MOST_EMPTY_READS:
                raise DriverError(
                    f"the sound card {self.settings.device!r} stopped: check its cable and power"
                ) from None
            return None
        self._empty_reads = 0
        broken = position != self._expected
        self._expected = position + len(audio)
        if broken:
            self._decimator = audio_decimator(self.settings.rate_hz)
        samples = self._decimator.feed(audio.T[self._columns]).T / _FULL_SCALE
        # The first buffer only fills the filter. Blocks then end where seconds do.
        if broken or not len(samples):
            return None
        start = self._expected // self._factor - len(samples)
        if self._origin is None:
            self._origin = start
        return self._block(samples.clip(-_RAIL, _RAIL), start - self._origin - self._next_sample)

    def _release(self) -> None:
        with _portaudio(), suppress(_import_sounddevice().PortAudioError):
            _streaming.discard(self)
            self._stream.close()

    def _capture(self, audio: Samples, frames: int, _times: Any, status: Any) -> None:
        """Runs in PortAudio's thread."""
        now_s = time.monotonic()
        if status.input_overflow:
            elapsed = round((now_s - self._captured_s) * self.settings.rate_hz)
            self._captured += max(1, elapsed - frames)
        if self._buffers.qsize() < _MOST_WAITING_BUFFERS:
            self._buffers.put((self._captured, np.array(audio)))
        self._captured += frames
        self._captured_s = now_s

    def _choose_card(self) -> tuple[int, dict[str, Any]]:
        inputs = audio_inputs()
        wanted = self.settings.device
        names = {index: card["name"].casefold() for index, card in inputs.items()}
        matches = [index for index, name in names.items() if wanted.casefold() == name] or [
            index for index, name in names.items() if wanted.casefold() in name
        ]
        if len(matches) != 1:
            found = ", ".join(repr(inputs[index]["name"]) for index in matches or inputs)
            cure = (
                "give more of its name"
                if matches
                else "plug it in, add the user to the group audio, stop any other program that "
                "uses it, or correct the name"
            )
            if _streaming and not matches:
                cure += "; while another card is in use, a new one is seen only after a restart"
            raise DriverError(
                f"expected one audio input named {wanted!r}, found {found or 'none'}: {cure}"
            )
        card = inputs[matches[0]]
        if card["max_input_channels"] < self._columns.stop:
            raise DriverError(f"{card['name']} has only one channel: set channel: left")
        return matches[0], card
