"""Compile every kernel into NUMBA_CACHE_DIR, so that the service starts quickly and stays small."""

from importlib import import_module
from pkgutil import walk_packages

# A kernel is compiled when its module is imported.
for name in ("vitald.dsp", "vitald.vitals", "vitald.radars"):
    for module in walk_packages(import_module(name).__path__, f"{name}."):
        import_module(module.name)
