"""Every model that has a driver: each module of this package that defines `MODEL`."""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module

from instruments import drivers
from instruments.drivers.base import Model


@cache
def models() -> Mapping[str, Model]:
    modules = (import_module(f"{drivers.__name__}.{each.name}") for each in pkgutil.iter_modules(drivers.__path__))
    return {module.MODEL.name: module.MODEL for module in modules if hasattr(module, "MODEL")}


def model_for_identity(identity: str) -> Model | None:
    """The model that gives this answer to *IDN?."""
    return next((model for model in models().values() if model.matches(identity)), None)
