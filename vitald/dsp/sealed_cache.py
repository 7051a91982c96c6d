"""The cache's use of numba's internals. `kernel_cache` decides what to do when they fail."""

import hashlib
import io
import pickle
from typing import Any

from llvmlite import binding as llvm
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps


class DamagedError(Exception):
    """The files are at fault, and not numba."""


class SealedCache:
    """Each entry is sealed with a hash of its contents and of all that it was compiled from."""

    def __init__(self, function: Any, options: dict[str, Any], fingerprint: bytes) -> None:
        self._numba = FunctionCache(function)
        self._files, self._impl = self._numba._cache_file, self._numba._impl
        self._options = repr(sorted(options.items())), fingerprint
        self._source = (self._impl.filename_base, self._impl.locator.get_source_stamp())
        self.path: str = self._numba.cache_path
        self._unparsed: list[tuple[Any, bytes]] = []

    def load(self, signature: Any, context: Any) -> Any:
        key, load = self._key(signature, context.codegen()), self._files.load
        try:
            if (entry := load(key)) is None:
                return None
            seal, payload = entry
            if seal != self._seal(key, payload):
                raise ValueError("the seal does not match")
        except Exception as error:
            raise DamagedError from error
        # numba would now set up its whole compiler, which loaded code does not need.
        rtsys.initialize(context)
        parts = _LeanUnpickler(io.BytesIO(payload)).load()
        compiled, (_, _, (_, bitcode)) = self._impl.rebuild(context, parts), parts[0]
        # Parsed, the bitcode takes more memory than all else, and only compiling needs it again.
        compiled.library._shared_module = None
        self._unparsed.append((compiled.library, bitcode))
        return compiled

    def prepare_for_callers(self) -> None:
        """Before compiling a kernel that calls this one."""
        while self._unparsed:
            library, bitcode = self._unparsed.pop()
            library._shared_module = llvm.parse_bitcode(bitcode)

    def save(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        key = self._key(signature, compiled.codegen)
        payload = dumps(self._impl.reduce(compiled))
        entry = (self._seal(key, payload), payload)
        try:
            self._files.save(key, entry)
        except Exception:  # saving reads the index first
            self._numba.flush()
            self._files.save(key, entry)

    def _key(self, signature: Any, codegen: Any) -> str:
        return repr((self._numba._index_key(str(signature), codegen), self._options))

    def _seal(self, key: str, payload: bytes) -> bytes:
        # numba writes the index before the data: a power cut between leaves older code in place.
        return hashlib.sha256(repr((key, self._source)).encode() + payload).digest()


class _LeanUnpickler(pickle.Unpickler):
    """Spares the import of the numba modules that helped to compile, one of which loads SciPy.

    numba wants them for their globals, which only code compiled in object mode reads.
    """

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if (module, name) != ("numba.core.environment", "_rebuild_env"):
            return found
        return lambda home, *rest: found("numba" if home.startswith("numba.") else home, *rest)
