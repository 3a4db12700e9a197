"""Hashes of code and data: they key trials and the folders of compiled code."""

import hashlib
import importlib.util
import re
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"^\s*from (antbench_\w+[\w.]*) import \(?([\w, ]*)", re.MULTILINE)


def digest(*parts: object) -> str:
    """A hash of arrays, bytes and anything whose repr is stable."""
    hasher = hashlib.blake2b(digest_size=16)
    for part in parts:
        if hasattr(part, "tobytes") and hasattr(part, "shape"):
            part = repr(part.shape).encode() + part.tobytes()
        content = part if isinstance(part, bytes) else repr(part).encode()
        hasher.update(len(content).to_bytes(8, "little") + content)
    return hasher.hexdigest()


@cache
def _source(module: str) -> str:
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
        if current not in seen:
            seen.add(current)
            for parent, names in _IMPORT.findall(_source(current)):
                waiting += [parent, *(f"{parent}.{name.strip()}" for name in names.split(",") if name.strip())]
    return sorted(filter(_source, seen))


@cache
def source_digest(module: str) -> str:
    return digest(*map(_source, imported_modules(module)))
