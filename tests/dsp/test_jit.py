"""Each start is a new process, with a cache that an earlier one left behind."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from vitald.dsp.kernel_cache import NEWEST_NUMBA

NAMES = ("empty_index", "noisy_index", "short_data", "flipped_code", "swapped_data", "untouched")
KERNEL = """
@kernel("f8(f8[::1])")
def {name}(values):
    return values[0] * {factor}
"""
START = """
import json, sys
import numpy as np
import kernels
found = {name: getattr(kernels, name) for name in sys.argv[1:]}
print(json.dumps({
    "results": [function(np.ones(1)) for function in found.values()],
    "compiled": [name for name, function in found.items() if function.stats.cache_misses],
    "modules": list(sys.modules),
}))
"""


def write_kernels(folder, names, first_factor=1):
    kernels = (KERNEL.format(name=name, factor=n) for n, name in enumerate(names, first_factor))
    (folder / "kernels.py").write_text("from vitald.dsp.jit import kernel\n" + "".join(kernels))


def start(folder, names, preamble="", **environment):
    done = subprocess.run(
        [sys.executable, "-B", "-c", preamble + START, *names],
        cwd=folder,
        env={**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache"), **environment},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return {**json.loads(done.stdout), "log": done.stderr.splitlines()}


def cached(folder, name, suffix):
    (path,) = (folder / "cache").glob(f"*/kernels.{name}-*{suffix}")
    return path


@pytest.mark.slow
def test_a_damaged_cache_is_noticed_and_mended(tmp_path):
    write_kernels(tmp_path, NAMES)
    assert start(tmp_path, NAMES)["log"] == []
    cached(tmp_path, "empty_index", ".nbi").write_bytes(b"")
    cached(tmp_path, "noisy_index", ".nbi").write_bytes(bytes(range(256)))
    os.truncate(cached(tmp_path, "short_data", ".nbc"), 500)
    # Still a valid pickle: unchecked, this would go to the linker and the processor.
    path = cached(tmp_path, "flipped_code", ".nbc")
    data = bytearray(path.read_bytes())
    code = data.index(b"\x7fELF" if sys.platform == "linux" else b"object") + 64
    data[code : code + 64] = bytes(64)
    path.write_bytes(data)
    shutil.copy(cached(tmp_path, "untouched", ".nbc"), cached(tmp_path, "swapped_data", ".nbc"))

    damaged = start(tmp_path, NAMES)
    assert damaged["results"] == [1, 2, 3, 4, 5, 6]
    assert damaged["compiled"] == list(NAMES[:-1])
    assert len(damaged["log"]) == 1 and "damaged" in damaged["log"][0]

    mended = start(tmp_path, NAMES)
    assert (mended["results"], mended["compiled"], mended["log"]) == ([1, 2, 3, 4, 5, 6], [], [])


@pytest.mark.slow
def test_code_of_an_older_source_is_never_run(tmp_path):
    write_kernels(tmp_path, ["scale"], first_factor=2)
    start(tmp_path, ["scale"])
    old_code = cached(tmp_path, "scale", ".nbc").read_bytes()
    write_kernels(tmp_path, ["scale"], first_factor=30)
    assert start(tmp_path, ["scale"])["results"] == [30]
    # What a power cut leaves between the writing of the index and of the data.
    cached(tmp_path, "scale", ".nbc").write_bytes(old_code)
    assert start(tmp_path, ["scale"])["results"] == [30]


@pytest.mark.slow
@pytest.mark.parametrize("trouble", ["no directory", "full disk"])
def test_an_unwritable_cache_costs_one_warning(tmp_path, trouble):
    names = ["first", "second"]
    write_kernels(tmp_path, names)
    preamble = ""
    if trouble == "no directory":
        # Permissions would not stop root, but a file in the way does.
        for place in ("cache", "__pycache__", "home"):
            (tmp_path / place).touch()
    else:
        preamble = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    home = str(tmp_path / "home")
    started = start(tmp_path, names, preamble, HOME=home, XDG_CACHE_HOME=home)
    assert started["results"] == [1, 2]
    assert len(started["log"]) == 1 and "NUMBA_CACHE_DIR" in started["log"][0]


@pytest.mark.slow
def test_a_warm_start_loads_neither_the_compiler_nor_scipy(tmp_path):
    (tmp_path / "kernels.py").write_text(
        "import numpy as np\n"
        "from vitald.dsp.jit import kernel\n"
        '@kernel("f8[::1](f8[::1])")\n'
        "def inner(values):\n"
        "    return np.cumsum(values) + 2\n"
        '@kernel("f8(f8[::1])")\n'
        "def outer(values):\n"
        "    return inner(values).sum()\n"
    )
    assert "numba.np.arraymath" in start(tmp_path, ["outer"])["modules"]
    warm = start(tmp_path, ["outer"])
    assert (warm["results"], warm["compiled"]) == ([3], [])
    assert not {"numba.np.arraymath", "scipy.linalg"} & set(warm["modules"])
    # A kernel that has to be compiled can still call one that was loaded.
    cached(tmp_path, "outer", ".nbi").unlink()
    mixed = start(tmp_path, ["outer"])
    assert (mixed["results"], mixed["compiled"]) == ([3], ["outer"])


CHANGES = {
    "a newer version": "numba.__version__ = '0.999.0'",
    "a moved name": "import numba.core.ccallback; del numba.core.caching.FunctionCache",
    "a renamed method": "del numba.core.caching.Cache._index_key",
    "a renamed attribute": """
import inspect, numba.core.dispatcher as module
source = inspect.getsource(module.Dispatcher).replace("self._cache.", "self._store.")
renamed = {**vars(module)}
exec(source.replace("self._cache =", "self._store ="), renamed)
for name in ("__init__", "compile", "stats"):
    setattr(module.Dispatcher, name, vars(renamed["Dispatcher"])[name])
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_a_numba_that_has_changed_costs_only_the_cache(tmp_path, change):
    write_kernels(tmp_path, ["first", "second"])
    started = start(tmp_path, ["first", "second"], f"import numba\n{CHANGES[change]}\n")
    assert started["results"] == [1, 2]
    assert len(started["log"]) == 1 and "install numba" in started["log"][0]


def test_pip_installs_no_numba_that_the_cache_would_refuse():
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text()
    assert f',<{NEWEST_NUMBA[0]}.{NEWEST_NUMBA[1] + 1}"' in project


@pytest.mark.slow
@pytest.mark.parametrize("edit", [("+ 1", "+ 4"), ("FACTOR = 2", "FACTOR = 5")])
def test_an_edit_to_a_part_or_a_constant_in_another_file_is_noticed(tmp_path, edit):
    (tmp_path / "constants.py").write_text("FACTOR = 2\n")
    (tmp_path / "parts.py").write_text(
        'from vitald.dsp.jit import part\n@part("f8(f8)")\ndef inner(x):\n    return x + 1\n'
    )
    (tmp_path / "kernels.py").write_text(
        "from constants import FACTOR\nfrom parts import inner\nfrom vitald.dsp.jit import kernel\n"
        '@kernel("f8(f8[::1])")\ndef outer(values):\n    return FACTOR * inner(values[0])\n'
    )
    assert start(tmp_path, ["outer"])["results"] == [4]
    for path in (tmp_path / "constants.py", tmp_path / "parts.py"):
        path.write_text(path.read_text().replace(*edit))
    assert start(tmp_path, ["outer"])["results"] == [10]


OURS = """
import numpy as np
from vitald.dsp.statistics import extent
def span(values):
    return extent(np.array([1.0, 4.0]))[0]
span.stats = extent.stats
"""


@pytest.mark.slow
def test_a_first_start_leaves_the_compiling_to_other_processes(tmp_path):
    (tmp_path / "kernels.py").write_text(OURS)
    first = start(tmp_path, ["span"])
    assert (first["results"], first["compiled"]) == ([3], [])
    assert "numba.np.arraymath" not in first["modules"]


@pytest.mark.slow
@pytest.mark.parametrize("program", ["/bin/false", "/nowhere"])
def test_without_other_processes_it_compiles_them_itself(tmp_path, program):
    (tmp_path / "kernels.py").write_text(OURS)
    first = start(tmp_path, ["span"], f"import sys; sys.executable = {program!r}")
    assert (first["results"], first["compiled"]) == ([3], ["span"])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_compiling_ends_with_the_process_that_wanted_it(tmp_path):
    def is_running(pid):
        with suppress(OSError):
            return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
        return False

    cache = {"NUMBA_CACHE_DIR": str(tmp_path), "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", "import vitald.monitor"], env=os.environ | cache
    ) as parent:
        while not any(tmp_path.glob("vitald-*/*")):
            assert parent.poll() is None
            time.sleep(0.05)
        statuses = {}
        for path in Path("/proc").glob("[0-9]*/status"):
            with suppress(OSError):
                statuses[path.parent.name] = path.read_text()
        workers = [pid for pid, text in statuses.items() if f"PPid:\t{parent.pid}\n" in text]
        parent.kill()
    assert workers
    while any(map(is_running, workers)):
        time.sleep(0.05)
    assert not any(tmp_path.glob("*/network.*"))  # The last that it would have come to.
