"""The folder that numba's disk cache is kept in, made safe to depend on.

numba notices an edit only to a kernel's own file, and runs whatever machine code a damaged cache
holds. So the folder is named by a hash of all that goes into it, and sealed with one of its
contents. A child process fills it, so that the compiler's memory does not stay with the daemon.
"""

import gc
import hashlib
import logging
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, PIPE, CalledProcessError, Popen

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_features, set_option

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[1]
_CHILD = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import fill; fill(sys.argv[1])"
_PROGRESS_STEPS = 5
_filling: Path | None = None


@contextmanager
def in_use() -> Iterator[bool]:
    """Points numba at the folder, and says whether there is one. Others' kernels stay out of it."""
    folder = None if numba.config.DISABLE_JIT else _filling or _sealed_folder()
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        yield folder is not None
    finally:
        numba.config.CACHE_DIR = theirs
    if _filling:
        print(flush=True)  # One kernel more. This also ends a child whose parent has gone.


def fill(folder: str) -> None:
    global _filling
    _filling = Path(folder)
    gc.set_threshold(50_000)  # Or the collector spends much of the time on the compiler's objects.
    # Loops here are short. Unrolled, they take a sixth longer to compile and hold 8 MiB more.
    for option in ("--unroll-runtime=false", "--force-vector-interleave=1"):
        set_option("vitald", option)  # LLVM passes over one that it does not know.
    # CPython maps and unmaps its stack in small pieces, unless one frame asks for a large one.
    code = compile("import vitald.radars.every_kernel", "fill", "exec")
    exec(code.replace(co_stacksize=1 << 17))
    (_filling / "seal").write_text(_seal(_filling))


@cache
def _sealed_folder() -> Path | None:
    installation = f"kernels-{_digest([bytes(_PACKAGE)])}"
    # A kernel may take constants only from a file with kernels, or from `dsp`.
    sources = {
        path: text
        for path in sorted(_PACKAGE.rglob("*.py"))
        if b"@kernel(" in (text := path.read_bytes())
        or b"@part" in text
        or path.parent.name == "dsp"
    }
    keys = sorted(os.environ.keys() - {"NUMBA_CACHE_DIR"})
    settings = {key: os.environ[key] for key in keys if key.startswith("NUMBA_")}
    processor = platform.machine(), numba.config.CPU_NAME or get_host_cpu_features().flatten()
    stamps = [path.stat().st_mtime for path in sources]
    versions = sys.version, sys.flags.optimize, numba.__version__, np.__version__
    facts = repr((versions, settings, processor, stamps)).encode()
    name = f"{installation}-{_digest([facts, *sources.values()])}"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    chosen = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    for home in (*chosen, _PACKAGE / "__pycache__", user_cache / "vitald"):
        try:
            if not _is_sealed(folder := home / name):
                _fill_in_a_child(folder, b"".join(sources.values()).count(b"\n@kernel("))
                for stale in set(home.glob(f"{installation}-*")) - {folder}:
                    shutil.rmtree(stale, ignore_errors=True)
            return folder
        except OSError:
            continue
        except CalledProcessError:
            break
    log.warning(
        "compiled kernels cannot be cached, so every start will be slow: "
        "set NUMBA_CACHE_DIR to a writable directory with free space"
    )
    return None


def _fill_in_a_child(folder: Path, kernels: int) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=f"{folder.name}-") as scratch:
        if folder.exists():
            log.warning("the cache of compiled kernels is damaged; compiling them again")
        log.info("compiling the signal kernels, which can take a minute; later starts reuse them")
        filled = Path(scratch, "filled")
        command = [sys.executable, "-c", _CHILD, str(filled), *sys.path]
        # Higher levels of LLVM make these kernels no faster.
        env = {"NUMBA_OPT": "1", **os.environ, "PYTHONOPTIMIZE": str(sys.flags.optimize)}
        with Popen(command, env=env, stdout=PIPE, stderr=DEVNULL) as child:
            for done, _ in enumerate(child.stdout or (), 1):
                if done % (kernels // _PROGRESS_STEPS + 1) == 0:
                    log.info("compiled %d of %d kernels", done, kernels)
        if _is_sealed(folder):  # Another process was quicker.
            return
        if child.returncode:
            raise CalledProcessError(child.returncode, command)
        shutil.rmtree(folder, ignore_errors=True)
        filled.rename(folder)


def _is_sealed(folder: Path) -> bool:
    seal = folder / "seal"
    return seal.exists() and seal.read_bytes() == _seal(folder).encode()


def _seal(folder: Path) -> str:
    return _digest([path.read_bytes() for path in sorted(folder.glob("*/*.nb?"))])


def _digest(parts: list[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
