"""`vitald analyze` on a short and a long recording, and on text beside `.npz`."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.processes import VITALD, environment
from benchmarks.rows import Row, Verdict, optional

_HOURS = 1, 8
_FORMS = {
    "dated CSV": "{day} {clock},{},{}",
    "a labelled serial log": "{clock} -> I:{},Q:{}",
    "JSON lines": '{{"t": {t}, "i": {}, "q": {}}}',
}
_MOST_TEXT_RATIO = 1.25
# A child inherits its parent's peak of memory, so a small process goes between.
_MEASURER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


def long_recordings() -> Iterator[Row]:
    yield from _text_recordings()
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


def _text_recordings() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain.npz")
        _run("simulate", plain, "--rate", 200, "--duration", 1800)
        iq = np.load(plain)["iq"]
        counts = (2048 + 1500 * iq / abs(iq).max()).round().astype(int)
        np.savez(plain, iq=counts, fs=200, carrier_hz=24e9)
        times = np.datetime_as_string(
            np.datetime64("2026-03-01T23:50", "ms") + 5 * np.arange(len(iq))
        )
        paths = {name: Path(folder, f"{name}.txt") for name in _FORMS}
        for name, path in paths.items():
            rows = enumerate(zip(times.tolist(), counts.tolist(), strict=True))
            lines = (
                _FORMS[name].format(*pair, t=n / 200, day=t[:10], clock=t[11:])
                for n, (t, pair) in rows
            )
            path.write_text("\n".join([*lines, ""]))
        turns = [
            [_run("analyze", path, "--carrier", 24e9)[0] for path in (plain, *paths.values())]
            for _ in range(3)
        ]
        plain_s, *texts_s = np.min(turns, axis=0)
        for name, text_s in zip(paths, texts_s, strict=True):
            yield Row(
                Verdict.of(text_s <= _MOST_TEXT_RATIO * plain_s),
                f"30 min at 200 Hz as {name}: {text_s / plain_s:.2f} times the {plain_s:.1f} s of "
                "CPU time of .npz",
            )


def _run(*arguments: object) -> list[float]:
    """CPU seconds, and the most MiB resident."""
    command = [sys.executable, "-c", _MEASURER, *VITALD, *map(str, arguments)]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"vitald {arguments[0]} failed: {done.stderr}")
    return [float(word) for word in done.stdout.split()]
