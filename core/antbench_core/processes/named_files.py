"""The files that a script names, such as the program that it starts."""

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
    folder = r"""["']?(?:\$\([^)]*\))?[\w${}./"]*?"""
    mode = r"""(?:mode=)?["'][wa][bt+]*["']"""
    forms = [
        rf"(?:(?<![-=])>|\btee\s+(?:-a\s)?)\s*{folder}(?:{target})(?![\w./])",
        rf"""\bopen\(.*(?:{target})["')]*\s*,\s*{mode}""",
        rf"""(?:{target})["')]*\.(?:open\({mode}|write_)""",
    ]
    return name.endswith(_OUTPUT_SUFFIXES) or any(re.search(form, script) for form in forms)


def named_inputs(script: Path, folder: Path) -> list[Path]:
    """Beside the script or in `folder`. A log that it keeps is none."""
    with script.open("rb") as file:
        text = file.read(_LONGEST_SCRIPT).decode(errors="replace")
    found = []
    for token in sorted(set(re.findall(r"[\w./~-]+", text))):
        names = token, token.lstrip("/")
        paths = [home / name for name in names for home in (script.parent, folder)]
        paths = [path for path in dict.fromkeys(paths) if os.path.isfile(path)]  # noqa: PTH113
        is_a_program = any(path.suffix == "" and os.access(path, os.X_OK) for path in paths)
        if paths and (is_a_program or not _is_written(token, text)):
            found += paths
    return found
