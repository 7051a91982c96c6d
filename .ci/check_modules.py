"""Replays real recordings of the MR60BHA2, LD6002 and A121 as wire frames through the drivers.

Usage: check_modules.py FOLDER, where FOLDER holds score.py and recordings/.
"""

import json
import runpy
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np

from drivers.devices.a121 import A121Driver, A121Settings
from drivers.devices.mr60bha2.driver import Mr60bha2Driver, Mr60bha2Settings
from drivers.files import Recording
from tests.emulators import mr60bha2 as wire
from tests.emulators.a121 import A121Board, as_sweeps
from tests.emulators.person import readings_of
from tests.emulators.pty import PtyDevice
from vitald import Monitor

AT_LEAST = {
    "mr60bha2": {"respiration.coverage": 0.80, "person.present": 0.92, "empty.absent": 0.90},
    "ld6002": {"heart.coverage": 0.45, "person.present": 0.92},
}
AT_MOST = {
    "mr60bha2": {
        "respiration.mae": 0.5,
        "respiration.wrong": 0.01,
        "person.called_absent": 0.04,
        "empty.with_a_rate": 0,
        "empty.called_present": 0.01,
    },
    "ld6002": {"heart.mae": 3, "heart.wrong": 0.05, "person.called_absent": 0.02},
}


class LoggedModule(PtyDevice):
    """Sends a whole log at once. The driver is told the rate, which it cannot then measure."""

    def __init__(self, link, rows):
        super().__init__(link)
        reports = [report for row in rows for report in reports_of(row)]
        self._data = b"".join(wire.tiny_frame(at, *report) for at, report in enumerate(reports))

    def tick(self, elapsed_s):
        if elapsed_s > 0.5:  # Opening a port empties it.
            self.send(self._data)
            self._data = b""


def reports_of(row):
    yield wire.phase_report(*row[1:4])
    if len(row) > 4:
        yield wire.presence_report(row[4])
        yield wire.distance_report(row[5])
        yield from wire.rate_reports(*row[6:8])


def as_sent(arrays):
    """The LD6002's logger dropped up to two reports in three, which are interpolated here."""
    rows = arrays["ref_reports"]
    if len(rows) == len(arrays["iq"]):
        return rows
    times_s = np.arange(len(arrays["iq"])) / arrays["fs"]
    return np.column_stack([np.interp(times_s, rows[:, 0], column) for column in rows.T])


def replay(arrays, duration_s):
    with (
        tempfile.TemporaryDirectory() as scratch,
        LoggedModule(Path(scratch, "tty"), as_sent(arrays)) as module,
    ):
        settings = Mr60bha2Settings(port=module.port, rate_hz=float(arrays["fs"]), baud=115_200)
        with closing(Mr60bha2Driver(settings)) as driver:
            readings = readings_of(driver, duration_s)
    assert not module.received
    return {reading.t: reading.to_dict() for reading in readings}


def a121_differences(path, frames, **keys):
    """How far the respiration rates through the driver lie from those of the file itself."""
    with Recording(path) as recording:
        monitor = Monitor(recording.radar)
        wanted = [reading for block in recording.blocks() for reading in monitor.feed_block(block)]
    with (
        tempfile.TemporaryDirectory() as scratch,
        A121Board(Path(scratch, "tty"), speed=1000, recording=frames) as board,
        patch("drivers.links.unclocked.driver._LONGEST_GATHER_S", 0),
    ):
        found = readings_of(A121Driver(A121Settings(port=board.port, **keys)), len(wanted) - 1)
    pairs = [(a.respiration_rate, b.respiration_rate) for a, b in zip(wanted, found, strict=False)]
    return [abs((first or 0) - (second or 0)) for first, second in pairs if first or second]


def check_a121(recordings):
    with h5py.File(sample := recordings / "as_saved/acconeer/breathing-sitting.h5") as file:
        frames = file["sessions/session_0/group_0/entry_0/result/frame"][()]
    sets = {"a121 sample": a121_differences(sample, np.stack([frames["real"], frames["imag"]], -1))}
    sets["a121_belt"] = []
    for path in sorted(recordings.glob("a121_belt/*.npz")):
        frames = [as_sweeps(profile[0], 16) for profile in np.load(path)["profiles"]]
        sets["a121_belt"] += a121_differences(
            path, frames, start_m=0.401, end_m=0.75, step_length=48
        )
    for name, differences in sets.items():
        same = sum(difference < 0.15 for difference in differences)
        print(json.dumps({"set": name, "seconds_with_a_rate": len(differences), "the_same": same}))
        if not same or same < 0.98 * len(differences):
            yield f"{name}: the driver and the file reader give different rates"


def main(folder: Path) -> int:
    score = runpy.run_path(str(folder / "score.py"))
    failures = list(check_a121(folder / "recordings"))
    for name in AT_LEAST:
        compared = []
        for path in sorted((folder / "recordings" / name).glob("*.npz")):
            arrays = dict(np.load(path))
            compared.append(score["compare"](arrays, replay(arrays, score["duration_s"](arrays))))
        report = score["report"](compared)
        print(json.dumps({"set": name, **report}))
        found = {f"{part}.{key}": report[part][key] for part in report for key in report[part]}
        for sign, targets in ((1, AT_LEAST[name]), (-1, AT_MOST[name])):
            failures += [
                f"{name}: {key} is {found[key]}, and the target {target}"
                for key, target in targets.items()
                if found[key] is None or sign * found[key] < sign * target
            ]
    print(*failures, sep="\n", file=sys.stderr)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
