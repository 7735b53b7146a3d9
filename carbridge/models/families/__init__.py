"""The model families. Each module here that has a `FAMILY` is one."""

import pkgutil
from functools import cache
from importlib import import_module

from carbridge.errors import InputError, listed, suggestion
from carbridge.models.family import Family


@cache
def all_families() -> dict[str, Family]:
    modules = [import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__)]
    families = [module.FAMILY for module in modules if hasattr(module, "FAMILY")]
    return {family.name: family for family in sorted(families, key=lambda family: family.name)}


def get_family(name: str) -> Family:
    families = all_families()
    if name.lower() not in families:
        raise InputError(
            f"There is no model family {name!r}.{suggestion(name.lower(), families)} "
            f"Choose from {listed(families, len(families))}."
        )
    return families[name.lower()]
