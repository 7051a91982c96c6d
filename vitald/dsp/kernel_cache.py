"""numba's disk cache, made safe to depend on and cheap to load.

numba's own raises on a truncated file, runs whatever machine code a damaged one holds, and
refuses to start without a writable directory. Here any trouble only costs a compilation, and so
does a numba whose internals have changed.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any

import numba

log = logging.getLogger(__name__)

NEWEST_NUMBA = (0, 68)
"""As in pyproject.toml. A newer one may load code that crashes, which nothing could catch."""

_COMPILING = "compiling the signal kernels, which can take a minute; later starts reuse them"
_DAMAGED = "the cache of compiled kernels is damaged; compiling them again"
_UNWRITABLE = (
    "compiled kernels cannot be cached, so every start will be slow: "
    "set NUMBA_CACHE_DIR to a writable directory with free space"
)
_CHANGED = (
    f"compiled kernels cannot be cached with numba {numba.__version__}, so every start will be "
    "slow: install numba {}.{}".format(*NEWEST_NUMBA)
)


def attach_cache(dispatcher: Any, fingerprint: bytes, on_miss: Callable[[bool], bool]) -> bool:
    """Give a dispatcher that has compiled nothing yet its cache, if there can be one.

    `on_miss` is told whether others could fill the cache, and returns whether to look in it again.
    """
    try:
        if tuple(map(int, numba.__version__.split(".")[:2])) > NEWEST_NUMBA:
            raise ImportError(numba.__version__)
        dispatcher._cache = _ForgivingCache(dispatcher, fingerprint, on_miss)
    except Exception as error:
        # numba raises RuntimeError when it finds no directory to write to.
        unwritable = isinstance(error, OSError | RuntimeError)
        _say_once(logging.WARNING, _UNWRITABLE if unwritable else _CHANGED)
        return False
    return True


def prepare_for_callers(dispatcher: Any) -> None:
    if isinstance(cache := getattr(dispatcher, "_cache", None), _ForgivingCache):
        cache.sealed.prepare_for_callers()


class _ForgivingCache:
    """Stands in for the dispatcher's own, which caches nothing."""

    def __init__(
        self, dispatcher: Any, fingerprint: bytes, on_miss: Callable[[bool], bool]
    ) -> None:
        from vitald.dsp.sealed_cache import SealedCache

        self._own = dispatcher._cache
        if not all(hasattr(self._own, name) for name in ("load_overload", "save_overload")):
            raise AttributeError("numba would never call this cache")
        self.sealed = SealedCache(dispatcher.py_func, dispatcher.targetoptions, fingerprint)
        self._on_miss = on_miss
        self.cache_path = self.sealed.path

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)

    def load_overload(self, *arguments: Any) -> Any:
        from vitald.dsp.sealed_cache import DamagedError

        while True:
            try:
                if (compiled := self.sealed.load(*arguments)) is not None:
                    return compiled
                _say_once(logging.INFO, _COMPILING)
                usable = True
            except Exception as error:
                usable = isinstance(error, DamagedError)
                _say_once(logging.WARNING, _DAMAGED if usable else _CHANGED)
            if not self._on_miss(usable):
                return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self.sealed.save(*arguments)
        except Exception as error:
            _say_once(logging.WARNING, _UNWRITABLE if isinstance(error, OSError) else _CHANGED)


@cache
def _say_once(level: int, message: str) -> None:
    log.log(level, message)
