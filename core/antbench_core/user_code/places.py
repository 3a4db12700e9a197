"""Whose a file or a module is: the user's, a library's, the system's or ours."""

import os
import site
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_OWN_PACKAGES = {f"antbench{part}" for part in ("", "_tuning", "_solvers", "_suites", "_core")}
_INSTALLED = tuple(
    os.path.join(form(folder), "")
    for form in (os.path.abspath, os.path.realpath)
    for folder in (
        *map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib")),
        site.getusersitepackages(),
    )
)
_INSTALLED_PARTS = ("/site-packages/", "/dist-packages/")
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/run/", "/etc/", "/usr/", "/bin/", "/lib/", "/lib64/")
_SYSTEM_PARTS = ("/__pycache__/", "/.cache/", "/.config/matplotlib/")


def is_our_module(name: str) -> bool:
    return name.partition(".")[0] in _OWN_PACKAGES


def is_installed(path: str) -> bool:
    return path.startswith(_INSTALLED) or any(part in path for part in _INSTALLED_PARTS)


def is_system(path: str) -> bool:
    return path.startswith(_SYSTEM) or any(part in path for part in _SYSTEM_PARTS)


def is_inside(path: str, folder: str | Path) -> bool:
    return os.path.join(path, "").startswith(os.path.join(folder, ""))


def location_of(module: object) -> str:
    """Its file, or the folder of a namespace package; empty if it has neither."""
    # Not getattr, which would make a lazy module load itself.
    with suppress(Exception):
        members = object.__getattribute__(module, "__dict__")
        return str(members.get("__file__") or next(iter(members.get("__path__") or ()), ""))
    return ""


def is_users_module(name: str, module: object) -> bool:
    location = location_of(module)
    return os.path.isabs(location) and not is_installed(location) and not is_our_module(name)


def is_users_name(module_name: object) -> bool:
    """Whether what has this `__module__` is the user's own, as all code made by `exec` is."""
    if not isinstance(module_name, str) or module_name == "__main__":
        return True
    module = sys.modules.get(module_name)
    return module is None or is_users_module(module_name, module)


def users_search_path() -> list[str]:
    entries = (os.path.abspath(entry) for entry in sys.path if isinstance(entry, str))
    return [entry for entry in dict.fromkeys(entries) if not is_installed(os.path.join(entry, ""))]


@cache
def _distributions() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())  # this reads every installed package's record


def library_version(package: str) -> str | None:
    """By the name that it is imported under. None for the standard library, and for ours."""
    if package in sys.stdlib_module_names or is_our_module(package):
        return None
    with suppress(metadata.PackageNotFoundError, ValueError):
        return metadata.version(package)
    with suppress(metadata.PackageNotFoundError):
        return ", ".join(map(metadata.version, sorted(_distributions().get(package, ())))) or None
    return None
