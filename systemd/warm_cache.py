"""Compile every kernel into NUMBA_CACHE_DIR, so that the service starts quickly."""

import vitald.radars.every_kernel  # noqa: F401
