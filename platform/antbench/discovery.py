"""Folders in which each file adds one thing, with no list to keep beside them."""

import importlib
import pkgutil
from typing import Any


def module_names(package: str) -> list[str]:
    """Without importing the modules."""
    folders = importlib.import_module(package).__path__
    return sorted(module.name for module in pkgutil.iter_modules(folders))


def members(package: str, attribute: str) -> dict[str, Any]:
    """That attribute of each module in the package, by the module's name."""
    return {
        name: getattr(importlib.import_module(f"{package}.{name}"), attribute)
        for name in module_names(package)
    }
