#!/usr/bin/env python3
"""Open real recordings as their tools saved them, and check what is known of each.

The recordings belong to others and are not part of the project. The argument is the folder that
holds one subfolder for each case below.
"""

import argparse
import json
import statistics
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from drivers.files import Hints, Recording, RecordingError
from drivers.files.hints import flag_of


@dataclass(frozen=True)
class Case:
    pattern: str
    rate_hz: float
    seconds: int
    frame_shape: tuple[int, ...]
    hints: dict[str, object] = field(default_factory=dict)
    """Just what the file does not say: the check fails if it opens without any one of them."""
    medians: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Bounds on the median of a key of the readings."""


DCA1000 = {"receivers": 4, "chirps": 2, "samples": 100, "start_hz": 60.36e9, "end_hz": 61.86e9}
CASES = (
    Case("infineon_gui", 12.94, 2, (3, 64, 64)),
    Case("infineon_ifxdaq", 10, 23, (1, 64, 128)),
    # The vendor's estimator reads 17.4 to 18.8. Ours starts earlier, and reads lower.
    Case("acconeer/*.h5", 20, 38, (1, 21), medians={"respiration_rate": (17.0, 19.2)}),
    Case(
        "ti_dca1000/*.bin",
        20,
        20,
        (4, 2, 100),
        {"rate_hz": 20, **DCA1000},
        {"distance_m": (0.6, 0.8)},
    ),
    # Its carrier is not known, and bears only on the depth of breaths.
    Case("oscilloscope/*.csv", 2500, 40, (2,), {"columns": "CH3,CH4", "carrier_hz": 5.8e9}),
    Case("gui_export/*.csv", 50, 100, (2,), {"carrier_hz": 61e9}),
    Case("sense2gol/*.csv", 1706.5, 7, (2,), {"carrier_hz": 24e9}),
    Case("emrad/*.h5", 1953.125, 15, (2,), {"rate_hz": 1953.125, "carrier_hz": 61e9}),
)


def problems(path: Path, case: Case) -> list[str]:
    found = []
    for key in case.hints:
        try:
            Recording(path, Hints.model_validate(case.hints | {key: None})).close()
            found.append(f"opens without {flag_of(key)}")
        except RecordingError as error:
            if flag_of(key) not in str(error):
                found.append(f"does not ask for {flag_of(key)}: {error}")
    flags = [f"{flag_of(key)}={value}" for key, value in case.hints.items()]
    command = [sys.executable, "-m", "vitald", "analyze", "--format=jsonl", *flags, str(path)]
    run = subprocess.run(command, capture_output=True, text=True)
    if run.returncode:
        return [*found, run.stderr.strip()]
    with Recording(path, Hints.model_validate(case.hints)) as recording:
        radar = recording.radar
    if abs(radar.rate_hz / case.rate_hz - 1) > 1e-3 or radar.frame_shape != case.frame_shape:
        found.append(f"frames of {radar.frame_shape} at {radar.rate_hz} Hz")
    readings = [json.loads(line) for line in run.stdout.splitlines()]
    if [reading["t"] for reading in readings] != list(range(1, case.seconds + 1)):
        found.append(f"{len(readings)} readings, not {case.seconds}")
    if any(reading["lost_samples"] or reading["status"] == "sensor_fault" for reading in readings):
        found.append("a gap or a fault where there is none")
    for key, (low, high) in case.medians.items():
        values = [reading[key] for reading in readings if reading[key] is not None]
        if not values or not low <= statistics.median(values) <= high:
            found.append(f"{key} is {values or 'missing'}, not between {low} and {high}")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    failed = False
    for case in CASES:
        paths = sorted(folder.glob(case.pattern))
        found = [one for path in paths for one in problems(path, case)] if paths else ["not found"]
        print(f"{case.pattern}: {'; '.join(found) or 'ok'}")
        failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
