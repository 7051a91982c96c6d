"""`vitald analyze` on a short and a long recording, whose memory should be the same."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import VITALD, environment
from benchmarks.rows import Row, Verdict, optional

_HOURS = 1, 8
# A child inherits its parent's peak of memory, so a small process goes between.
_MEASURER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


def long_recordings() -> Iterator[Row]:
    optional("matplotlib")
    with tempfile.TemporaryDirectory() as folder:
        recording, plot = Path(folder, "night.npz"), Path(folder, "night.png")
        for hours in _HOURS:
            _run("simulate", recording, "--rate", 50, "--duration", 3600 * hours, "--force")
            cpu_s, peak_mib = _run("analyze", recording, "--plot", plot)
            yield Row(
                Verdict.NO_TARGET,
                f"{hours} h of I/Q at 50 Hz, with a plot: {cpu_s:.1f} s "
                f"of CPU time, {peak_mib:.0f} MiB at the peak",
            )


def _run(*arguments: object) -> list[float]:
    """CPU seconds, and the most MiB resident."""
    command = [sys.executable, "-c", _MEASURER, *VITALD, *map(str, arguments)]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"vitald {arguments[0]} failed: {done.stderr}")
    return [float(word) for word in done.stdout.split()]
