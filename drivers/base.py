"""The one contract that every driver keeps."""

import errno
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from drivers import import_optional
from drivers.radar import Radar

Samples: TypeAlias = NDArray[Any]

# The longest that `read` waits, which is how a silent device is kept from blocking shutdown.
READ_TIMEOUT_S = 0.25


class DriverError(Exception):
    """Close the driver, and open it again. It says what was expected and found, and the cure."""


import_library = partial(import_optional, DriverError)


def cure_for(error: Exception, group: str, otherwise: str) -> str:
    """Of a failure to open a device that belongs to this group."""
    code = getattr(error, "errno", None)
    if code in (errno.EACCES, errno.EPERM):
        return f"add the user to the group {group} and log in again, and install the udev rules"
    if code in (errno.EBUSY, errno.EAGAIN):
        return "it is in use: stop the other program, such as a running vitald or ModemManager"
    return otherwise


@contextmanager
def explained(failure: str, cure: str, kinds: Any = OSError, group: str = "") -> Iterator[None]:
    """Makes errors of these kinds a `DriverError`. With a device's `group`, see `cure_for`."""
    try:
        yield
    except kinds as error:
        cure = cure_for(error, group, cure) if group else cure
        raise DriverError(f"{failure} ({error}): {cure}") from error


def turns(duration_s: float, stop: threading.Event) -> Iterator[None]:
    """Times a loop whose turns wait a read timeout at most. A stall of the host hardly counts."""
    while duration_s > 0:
        if stop.is_set():
            raise DriverError("stopped while opening")
        started_s = time.monotonic()
        yield
        duration_s -= min(time.monotonic() - started_s, 2 * READ_TIMEOUT_S)


class EndOfStream(Exception):
    """A recording or a finite scene has no more samples."""


@dataclass(frozen=True)
class Sighting:
    """The word of a device that finds its own target, and passes on that one echo."""

    target: bool
    """Whether it has one. If not, its samples mean nothing. A target need not be a person."""
    distance_m: float | None = None


Labels: TypeAlias = tuple[float | None, bool, Sighting | None]


@dataclass(frozen=True)
class Block:
    """Consecutive samples, of shape `(n, *radar.frame_shape)`."""

    samples: Samples
    start: int
    """Index of the first sample since `open`. Lost samples count too."""
    lost_before: int = 0
    """Samples missing just before this block: the best estimate, and at least 1 for any loss."""
    phase_deg: float | None = None
    """The phase shifter's setting while these samples were taken."""
    settling: bool = False
    """The phase shifter was still on its way to `phase_deg`."""
    sighting: Sighting | None = None
    """Only from a radar that is `phase_only`."""

    @property
    def end(self) -> int:
        return self.start + len(self.samples)

    @property
    def labels(self) -> Labels:
        return self.phase_deg, self.settling, self.sighting


class Settings(BaseModel):
    """Base of every part of the configuration: an unknown key or a NaN is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class DriverSettings(Settings):
    """The `driver:` mapping of a sensor. Each driver narrows `type` to its own name."""

    type: str

    @property
    def over_network(self) -> bool:
        """Whether samples may come late and in bursts, as over Wi-Fi."""
        return False

    @property
    def claims(self) -> str | None:
        """The device that it opens, if no second sensor can use that."""
        return None

    def expected_radar(self) -> Radar | None:
        """The kind and antennas of what `open` will give, at a nominal rate. None if unknown."""
        return None


SettingsT = TypeVar("SettingsT", bound=DriverSettings)


class Driver(ABC, Generic[SettingsT]):
    """A source of blocks, used from one thread: `open`, `read` again and again, `close`.

    The constructor does no I/O. After `close`, `open` may be called again. Device libraries are
    imported in `open`, so that a configuration can be checked without them.
    """

    settings_type: ClassVar[type[DriverSettings]]

    def __init__(self, settings: SettingsT, stop: threading.Event | None = None) -> None:
        self.settings = settings
        self.stop = stop or threading.Event()
        """Set from any thread to cut short whatever the driver is waiting for."""
        self.kept_rate_hz: float | None = None
        """A rate that the host clock has measured. It replaces the stated one in each `open`."""
        self._next_sample = 0
        self._on_close: list[Callable[[], object]] = []
        """`_open` adds what undoes each of its steps."""

    @property
    def real_time(self) -> bool:
        """Whether samples come as they are taken, so that the host clock can check the rate."""
        return True

    @property
    def can_wait(self) -> bool:
        """Whether the source may be held up by a slow consumer rather than lose samples."""
        return not self.real_time

    def open(self) -> Radar:
        """Start the stream, or raise `DriverError` with nothing left open."""
        self._next_sample = 0
        try:
            radar = self._open()
            return replace(radar, rate_hz=self.kept_rate_hz or radar.rate_hz)
        except BaseException:
            self.close()
            raise

    @abstractmethod
    def _open(self) -> Radar: ...

    @abstractmethod
    def read(self) -> Block | None:
        """Return the next samples, or None if there were none within `READ_TIMEOUT_S`.

        Raises `DriverError` or `EndOfStream`.
        """

    def idle_s(self) -> float:
        """How long the next `read` may be put off at no cost, which spares wake-ups."""
        return 0.0

    def close(self) -> None:
        """Release the device. Never raises, and does nothing if it is not open."""
        while self._on_close:
            undo = self._on_close.pop()
            with suppress(DriverError, OSError):
                undo()

    def silence_hint(self) -> str:
        """The likely cure when `read` has given nothing for some seconds."""
        return "check its power and cable"

    def request_phase(self, phase_deg: float) -> None:
        """Set the phase shifter. Called between reads, and only if `Radar.phase_shifter`."""
        raise DriverError(f"{self.settings.type} has no phase shifter")

    def _block(self, samples: Samples, lost_before: int = 0) -> Block:
        """Number the next samples."""
        block = Block(samples, self._next_sample + lost_before, lost_before)
        self._next_sample = block.end
        return block
