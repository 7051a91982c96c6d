"""Input for the examples, from `vitald simulate`. It is written to the current folder."""

import subprocess
import sys


def run_vitald(*arguments: object) -> None:
    command = [sys.executable, "-m", "vitald", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def simulate(scene: str, duration_s: int = 240, *flags: object) -> str:
    path = f"simulated_{scene}.npz"
    run_vitald("simulate", path, "--scene", scene, "--duration", duration_s, "--force", *flags)
    return path
