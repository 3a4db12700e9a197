"""The text of our own modules. It names the folders of compiled code, and never a trial."""

import importlib.util
import re
from functools import cache
from pathlib import Path

from antbench_core.hashing import digest

_IMPORT = re.compile(r"^\s*from (antbench_[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_text(module: str) -> str:
    """Empty for a package, and for a name that is no module."""
    package, *inner = module.split(".")
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None or not inner:
        return ""
    path = Path(spec.origin).parent.joinpath(*inner).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def imported_modules(module: str) -> list[str]:
    """One of our modules and all of ours that it imports, directly or not."""
    seen: set[str] = set()
    waiting = [module]
    while waiting:
        current = waiting.pop()
        if current in seen:
            continue
        seen.add(current)
        for parent, names in _IMPORT.findall(source_text(current)):
            waiting.append(parent)
            waiting += [f"{parent}.{name}" for name in re.findall(r"\w+", names)]
    return sorted(filter(source_text, seen))


@cache
def source_digest(module: str) -> str:
    return digest(*map(source_text, imported_modules(module)))
