"""The folder for what takes long to make and can be made again."""

import os
import tempfile
from pathlib import Path


def _root() -> Path:
    if named := os.environ.get("ANTBENCH_CACHE"):
        return Path(named)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "antbench"


def cache_folder(name: str) -> Path:
    """A temporary one if the cache cannot be written."""
    folder = _root().absolute() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="antbench-cache-"))
    return folder
