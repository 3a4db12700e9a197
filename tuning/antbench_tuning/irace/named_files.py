"""The files that a script names, which stand for the program that is tuned."""

import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_OUTPUT_SUFFIXES = (".log", ".stdout", ".stderr")
_LONGEST_SCRIPT = 2**18


def contents_of(paths: Iterable[Path]) -> list[bytes]:
    hashes = []
    for path in paths:
        with suppress(OSError, ValueError):
            if path.is_file():
                with path.open("rb") as file:
                    hashes.append(hashlib.file_digest(file, "blake2b").digest())
    return hashes


def _is_written(name: str, script: str) -> bool:
    """By a redirection, `tee` or `open`, directly or through a variable."""
    literal = re.escape(name)
    variables = re.findall(rf"(\w+)\s*(?:=|<-)[^\n=]*?{literal}[\"')]*\s*(?:$|#|;)", script, re.M)
    target = "|".join([literal, *(rf"\b{variable}\b" for variable in variables)])
    by_shell = (
        rf"""(?:>|\btee\s+(?:-a\s)?)\s*["']?(?:\$\([^)]*\))?[\w${{}}./"]*?(?:{target})(?![\w./])"""
    )
    by_python = (
        rf"""(?:{target})["')]*(?:\s*,\s*(?:mode=)?|\.open\()["'][wa]|(?:{target})["')]*\.write_"""
    )
    return name.endswith(_OUTPUT_SUFFIXES) or bool(re.search(f"{by_shell}|{by_python}", script))


def named_inputs(script: Path, folder: Path) -> list[Path]:
    """Beside the script or in `folder`. A log that it keeps is none."""
    with script.open("rb") as file:
        text = file.read(_LONGEST_SCRIPT).decode(errors="replace")
    found = []
    for token in sorted(set(re.findall(r"[\w./~-]+", text))):
        names = token, token.lstrip("/")
        paths = [home / name for name in names for home in (script.parent, folder)]
        paths = [path for path in dict.fromkeys(paths) if os.path.isfile(path)]  # noqa: PTH113
        if paths and not _is_written(token, text):
            found += paths
    return found
