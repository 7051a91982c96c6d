"""A few seconds of a sensor's stream, with the times at which they arrived."""

import threading
import time
from dataclasses import dataclass, field

from drivers.base import Block, DeviceLostError, DriverError, EndOfStream
from drivers.links.rate_check import Arrival
from drivers.radar import Radar
from vitald.config import SensorConfig

_MOST_BYTES = 100_000_000


@dataclass
class Trial:
    radar: Radar | None = None
    blocks: list[Block] = field(default_factory=list)
    arrivals: list[Arrival] | None = None
    """None for a source that does not run in real time."""
    fault: str | None = None
    over_network: bool = False


def try_sensor(sensor: SensorConfig, duration_s: float, stop: threading.Event) -> Trial:
    """Only reads, so that no computing disturbs the times."""
    trial = Trial(over_network=sensor.driver.over_network)
    driver = sensor.make_driver(stop)
    try:
        trial.radar = radar = driver.open()
        trial.arrivals = [] if driver.real_time else None
        started_s = heard_s = time.monotonic()
        size = 0
        while not stop.is_set() and size < _MOST_BYTES:
            block = driver.read()
            now_s = time.monotonic()
            if block is None or not len(block.samples):
                # A device that has just fallen silent is given its full time to prove it.
                if driver.real_time and now_s - heard_s > sensor.silence_s:
                    raise DeviceLostError(
                        f"no samples for {sensor.silence_s:g} s: {driver.silence_hint()}"
                    )
                if not driver.real_time and now_s - started_s > duration_s + sensor.silence_s:
                    break
                continue
            heard_s = now_s
            trial.blocks.append(block)
            size += block.samples.nbytes
            if trial.arrivals is not None:
                trial.arrivals.append(Arrival(block.end, now_s))
            elif block.end >= duration_s * radar.rate_hz:
                break
            if now_s - started_s >= duration_s:
                break
    except EndOfStream:
        pass
    except DriverError as error:
        trial.fault = str(error)
    finally:
        driver.close()
    return trial
