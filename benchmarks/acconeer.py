"""The whole chain beside Acconeer's breathing processor, on one of Acconeer's recordings."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, median

import numpy as np

from benchmarks.daemon import FILLED_S, wait_for_signal
from benchmarks.processes import STATE_TOPICS, Usage, daemon, own_broker
from benchmarks.race import Race
from benchmarks.rows import Row, Unavailable, Verdict, optional
from drivers.files import Recording, RecordingError
from drivers.simulator import Scene, Simulation
from tests.emulators.person import seated_person
from vitald.monitor import Monitor
from vitald.reading import Reading

# Load on the machine slows the peer more than us, so each side's best turn counts.
_TURNS, _CHAIN_TURN_S = 3, 600
# Playings of the recording that are left out, in which the windows fill.
_START_UP = 2
_MOST_DIFFERENCE_PER_MIN = 1.5
_CW_RATE_HZ = 250
# All that the daemon does now and then falls within this.
_DAEMON_TURN_S = 60


class _Peer:
    """Acconeer's processor, which plays the recording again and again from sweeps in memory."""

    def __init__(self, path: Path | None) -> None:
        if path is None:
            raise Unavailable("no recording: give an A121's .h5 file with --acconeer")
        a121 = optional("acconeer.exptool.a121")
        breathing = optional("acconeer.exptool.a121.algo.breathing")
        try:
            with Recording(path) as recording:
                self.radar = recording.radar
            record = a121.load_record(path)
        except (OSError, KeyError, RecordingError, a121.RecordError) as error:
            raise Unavailable(f"expected an A121 recording at {path}: {error}") from error
        self.results = list(record.results)
        self.duration_s = len(self.results) / self.radar.rate_hz
        self.rates: list[float] = []
        # This release's ProcessorConfig takes no arguments, and leaves its fields unset.
        config = breathing.ProcessorConfig()
        config.num_distances_to_analyze = 3
        config.distance_determination_duration = 5.0
        config.use_presence_processor = True
        config.breathing_config = breathing.BreathingProcessorConfig()
        config.presence_config = breathing.get_sitting_config().presence_config
        self._processor = breathing.Processor(
            sensor_config=record.session_config.sensor_config,
            processor_config=config,
            metadata=record.metadata,
        )
        for _ in range(_START_UP):
            self.play()
        if not self.rates:
            raise Unavailable(f"Acconeer's processor finds no breathing in {path}")

    def play(self) -> float:
        """CPU seconds for each second of signal."""
        start_s = time.process_time()
        found = (self._processor.process(result).breathing_result for result in self.results)
        self.rates += [one.breathing_rate for one in found if one and one.breathing_rate]
        return (time.process_time() - start_s) / self.duration_s


def whole_chain(path: Path | None) -> Iterator[Row]:
    """The two take turns at the same playings, and neither pays for reading the file."""
    peer = _Peer(path)
    playings = round(_CHAIN_TURN_S / peer.duration_s)
    sweeps = np.array([result.frame for result in peer.results])
    seconds = np.split(sweeps, range(0, len(sweeps), round(peer.radar.rate_hz))[1:])
    monitor, turns = Monitor(peer.radar), []

    def play(count: int) -> list[Reading]:
        return [r for one in count * seconds for r in monitor.feed(one.mean(axis=1, keepdims=True))]

    readings = play(_START_UP)
    for _ in range(_TURNS):
        start_s = time.process_time()
        readings += play(playings)
        ours_s = (time.process_time() - start_s) / playings / peer.duration_s
        turns.append((ours_s, fmean(peer.play() for _ in range(playings))))
    rates = [reading.respiration_rate for reading in readings if reading.respiration_rate]
    beats = sum(len(reading.beats) for reading in readings)
    our_rate, peer_rate = median(rates or [0.0]), median(peer.rates)
    yield Race.of_best(turns).row(
        "Heart, beats and respiration from each second of 30 min",
        "Acconeer's respiration alone",
        target=8,
        agrees=abs(our_rate - peer_rate) <= _MOST_DIFFERENCE_PER_MIN,
        agreement=f"median {our_rate:.1f} against {peer_rate:.1f} breaths a minute; {beats} beats",
    )


def whole_daemon(path: Path | None, *, empty: bool = False) -> Iterator[Row]:
    """The daemon replays a file by the clock, and the peer plays once in each of its turns."""
    peer = _Peer(path)
    with own_broker() as broker:
        file = broker.folder / "bed.npy"
        room = seated_person(_CW_RATE_HZ)
        room = Simulation(Scene(), room.radar) if empty else room
        np.save(file, room.read_seconds(FILLED_S + (_TURNS + 1) * _DAEMON_TURN_S))
        driver = {"type": "file", "path": str(file), "rate_hz": _CW_RATE_HZ, "carrier_hz": 24e9}
        seen, turns = broker.subscribe(STATE_TOPICS), []
        with daemon(broker, [{"driver": driver, "publish_interval_s": 10}]) as running:
            wait_for_signal(seen, FILLED_S)
            for _ in range(_TURNS):
                before = Usage.of(running.pid)
                time.sleep(_DAEMON_TURN_S)
                turns.append((Usage.of(running.pid).core_share_since(before), peer.play()))
    race, last = Race.of_best(turns), seen.messages[-1].json
    most, right = (0.25, last["presence"] is False) if empty else (0.45, bool(last["heart_rate"]))
    yield Row(
        Verdict.of(1 / race.ratio <= most, right),
        f"The daemon in real time: {1 / race.ratio:.2f} of what Acconeer's processor spends flat "
        f"out (target {most})",
        f"{race.ours_s:.2%} against {race.peer_s:.2%} of a core; a CW file at {_CW_RATE_HZ} Hz",
    )
