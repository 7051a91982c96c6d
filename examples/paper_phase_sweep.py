"""Ishmael, Zheng and Borić-Lubecke (2022): breathers at 0.2 and 0.3 Hz, equally far from a radar.

A phase shifter tells them apart. It must be steered as the samples are taken, so they are recorded.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from simulated import run_vitald

import vitald

CONFIG = "sensors: {bench: {people: 2, driver: {type: simulator, scene: phase_sweep, speed: 0}}}"

with TemporaryDirectory() as folder:
    config, recording = Path(folder, "bench.yaml"), Path(folder, "sweep")
    config.write_text(CONFIG)
    run_vitald("record", "--config", config, "--duration", 300, recording)
    last = vitald.analyze(recording, people=2).readings[-1]

for subject in last.subjects:
    print(f"{subject.respiration_rate} a minute, hidden at {subject.null_phase_deg}°")
