"""The whole chain beside Acconeer's breathing processor, on one of Acconeer's recordings."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.race import race
from benchmarks.rows import Row, Unavailable, optional
from drivers.files import Recording, RecordingError
from vitald.monitor import Monitor
from vitald.reading import Reading

_MOST_DIFFERENCE_PER_MIN = 1.5


def whole_chain(path: Path | None) -> Iterator[Row]:
    """Each side starts afresh from the sweeps in memory, so neither pays for reading the file."""
    if path is None:
        raise Unavailable("no recording: give an A121's .h5 file with --acconeer")
    a121 = optional("acconeer.exptool.a121")
    breathing = optional("acconeer.exptool.a121.algo.breathing")
    try:
        with Recording(path) as recording:
            radar = recording.radar
        record = a121.load_record(path)
    except (OSError, KeyError, RecordingError, a121.RecordError) as error:
        raise Unavailable(f"expected an A121 recording at {path}: {error}") from error
    results = list(record.results)
    sweeps = np.array([result.frame for result in results])
    seconds = np.split(sweeps, range(0, len(sweeps), round(radar.rate_hz))[1:])

    # This release's ProcessorConfig takes no arguments, and leaves its fields unset.
    config = breathing.ProcessorConfig()
    config.num_distances_to_analyze = 3
    config.distance_determination_duration = 5.0
    config.use_presence_processor = True
    config.breathing_config = breathing.BreathingProcessorConfig()
    config.presence_config = breathing.get_sitting_config().presence_config

    def ours() -> list[Reading]:
        monitor = Monitor(radar)
        return [r for second in seconds for r in monitor.feed(second.mean(axis=1, keepdims=True))]

    def peer() -> list[float]:
        processor = breathing.Processor(
            sensor_config=record.session_config.sensor_config,
            processor_config=config,
            metadata=record.metadata,
        )
        found = (processor.process(result).breathing_result for result in results)
        return [one.breathing_rate for one in found if one and one.breathing_rate]

    readings, peer_rates = ours(), peer()
    if not peer_rates:
        raise Unavailable(f"Acconeer's processor finds no breathing in {path}")
    our_rates = [reading.respiration_rate for reading in readings if reading.respiration_rate]
    our_rate, peer_rate = median(our_rates or [0.0]), median(peer_rates)
    yield race(ours, peer).row(
        f"Heart and respiration from {len(sweeps) / radar.rate_hz:.0f} s",
        "Acconeer's respiration alone",
        target=5,
        agrees=abs(our_rate - peer_rate) <= _MOST_DIFFERENCE_PER_MIN,
        agreement=f"median {our_rate:.1f} against {peer_rate:.1f} breaths a minute",
    )
