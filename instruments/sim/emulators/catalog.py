"""Every model that has an emulator: each class in this package that sets `model`."""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module

from instruments.sim import emulators as package
from instruments.sim.emulator import Emulator


@cache
def emulators() -> Mapping[str, type[Emulator]]:
    modules = (import_module(f"{package.__name__}.{each.name}") for each in pkgutil.iter_modules(package.__path__))
    return {
        each.model: each
        for module in modules
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, Emulator) and "model" in vars(each)
    }
