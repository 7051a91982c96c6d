"""Each start is a new process, with a cache that an earlier one left behind.

They run a small copy of the package, whose only kernels are those below.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import vitald

pytestmark = pytest.mark.slow

FILES = {
    "dsp/constants.py": "FACTOR = 2\n",
    "radars/parts.py": "from vitald.dsp.jit import part\n@part\ndef inner(x):\n    return x + 1\n",
    "radars/every_kernel.py": (
        "from vitald.dsp.constants import FACTOR\nfrom vitald.radars.parts import inner\n"
        "from vitald.dsp.jit import kernel\n"
        '@kernel("f8(f8)")\ndef outer(x):\n    return FACTOR * inner(x)\n'
    ),
}
START = """
import json, logging, numba
logging.basicConfig(level="INFO", format="%(message)s")
theirs = numba.config.CACHE_DIR
from vitald.radars.every_kernel import outer
assert numba.config.CACHE_DIR == theirs
print(json.dumps([outer(1.0), bool(outer.stats.cache_misses)]))
"""


@pytest.fixture
def folder(tmp_path):
    for package in ("dsp", "radars"):
        (tmp_path / "vitald" / package).mkdir(parents=True)
    (tmp_path / "vitald/__init__.py").touch()
    for name in ("dsp/jit.py", "dsp/kernel_cache.py"):
        shutil.copy(Path(vitald.__file__).parent / name, tmp_path / "vitald" / name)
    for name, text in FILES.items():
        (tmp_path / "vitald" / name).write_text(text)
    return tmp_path


def start(folder, preamble="", **environment):
    """The kernel's result, whether this process compiled it, and the log."""
    done = subprocess.run(
        [sys.executable, "-B", "-c", preamble + START],
        cwd=folder,
        env={**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache"), **environment},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return *json.loads(done.stdout), done.stderr


def test_a_child_compiles_once_and_says_how_far_it_is(folder):
    result, compiled_here, log = start(folder)
    assert (result, compiled_here) == (4, False)
    assert "compiling the signal kernels" in log and "compiled 1 of 1 kernels" in log
    assert start(folder) == (4, False, "")


@pytest.mark.parametrize("damaged", ["*/*/*.nbi", "*/*/*.nbc"])
def test_a_damaged_cache_is_noticed_and_mended(folder, damaged):
    start(folder)
    (path,) = (folder / "cache").glob(damaged)
    # Unchecked, the data is still a valid pickle, and would go to the linker and the processor.
    data = bytearray(path.read_bytes())
    at = data.find(b"\x7fELF") + 64
    data[at : at + 64] = bytes(64)
    path.write_bytes(data)
    result, _, log = start(folder)
    assert result == 4 and "damaged" in log
    assert start(folder) == (4, False, "")


@pytest.mark.parametrize("edit", [("+ 1", "+ 4"), ("FACTOR = 2", "FACTOR = 5")])
def test_an_edit_to_a_part_or_a_constant_in_another_file_is_noticed(folder, edit):
    start(folder)
    for name in ("dsp/constants.py", "radars/parts.py"):
        path = folder / "vitald" / name
        stamp = path.stat()
        path.write_text(path.read_text().replace(*edit))
        os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert start(folder)[0] == 10
    assert len(list((folder / "cache").iterdir())) == 1


def test_python_without_assertions_gets_kernels_of_its_own(folder):
    part = folder / "vitald/radars/every_kernel.py"
    part.write_text(
        part.read_text().replace("    return FACTOR", "    assert x\n    return FACTOR")
    )
    start(folder)
    assert start(folder, PYTHONOPTIMIZE="1")[:2] == (4, False)


@pytest.mark.parametrize("trouble", ["no directory", "full disk", "no child"])
def test_where_nothing_can_be_cached_it_costs_a_warning(folder, trouble):
    preamble = {
        "no directory": "",
        "full disk": "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))",
        "no child": "import sys; sys.executable = '/nowhere'",
    }[trouble]
    if trouble == "no directory":
        # Permissions would not stop root, but a file in the way does.
        for place in ("cache", "vitald/__pycache__", "home"):
            (folder / place).touch()
    result, compiled_here, log = start(folder, preamble, XDG_CACHE_HOME=str(folder / "home"))
    assert (result, compiled_here, log.count("NUMBA_CACHE_DIR")) == (4, True, 1)


def test_two_starts_at_once_both_work_and_leave_one_cache(folder):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", START]
    both = [subprocess.Popen(command, cwd=folder, env=environment) for _ in range(2)]
    assert [one.wait() for one in both] == [0, 0]
    assert start(folder) == (4, False, "")
    assert len(list((folder / "cache").iterdir())) == 1


def test_the_daemon_loads_its_kernels_without_scipy_which_can_still_be_imported():
    script = (
        "import sys; from vitald.daemon.core import _load_kernels; _load_kernels(); "
        "assert 'numba' in sys.modules and 'scipy' not in sys.modules; import scipy.io"
    )
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)


WITHOUT_THE_COMPILER = """
from tests.truth import watch
from tests.vitals.scenes import radar, sitting
reading = watch(sitting(0, heart_rate=66, respiration_rate=14), radar(rate_hz=20), 19)[0][-1]
print(reading.heart_rate, reading.respiration_rate)
"""


def test_the_chain_runs_as_plain_python_for_debugging():
    output = subprocess.check_output(
        [sys.executable, "-c", WITHOUT_THE_COMPILER],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    assert list(map(float, output.split())) == pytest.approx([66, 14], abs=1.5)
