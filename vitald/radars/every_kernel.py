"""Importing this compiles or loads the kernels of every radar and method, all in one go."""

from importlib import import_module
from pkgutil import walk_packages

for package in ("vitald.dsp", "vitald.vitals", "vitald.radars"):
    for module in walk_packages(import_module(package).__path__, f"{package}."):
        import_module(module.name)
