"""The paths in a sweep's or a job's file, which are taken from that file's folder."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

from antbench_core.processes.command_text import command_words, with_words, words_from


def _relative_to(folder: Path, value: Any, *, is_command: bool = False) -> Any:
    """Those names among the value that are paths, taken from `folder`."""
    from antbench_core.user_code.files import REFERENCE  # these load NumPy, which --help need not
    from antbench_solvers.registry import is_program
    from antbench_suites.catalog import SUITES

    if isinstance(value, list):
        return [_relative_to(folder, item, is_command=is_command) for item in value]
    if isinstance(value, dict):  # a solver's table: a path is its `name`, or the key above it
        return dict(_entry_from(folder, key, item) for key, item in value.items())
    if not isinstance(value, str) or value in SUITES:
        return value
    if is_command and is_program(value):
        return with_words(value, partial(words_from, folder))
    is_file = REFERENCE.match(value) or value.lower().endswith(".toml")
    return str(folder / value) if is_file or (folder / value[:200]).is_dir() else value


def _entry_from(folder: Path, key: str, item: Any) -> tuple[str, Any]:
    if key.lower() == "command":
        return key, words_from(folder, command_words(item))
    if key.lower() in ("name", "runner"):
        return key, _relative_to(folder, item, is_command=True)
    if isinstance(item, dict) and "command" in item:
        return key, _relative_to(folder, item)
    return _relative_to(folder, key), item


def _runner_from(folder: Path, runner: Any) -> Any:
    if isinstance(runner, list):
        return words_from(folder, command_words(runner))
    return _relative_to(folder, runner, is_command=True)


def from_file(folder: Path, name: str, value: Any) -> Any:
    """Returns the value of a file's key, with its paths taken from the file's folder."""
    if name == "runners" and isinstance(value, list):
        return [_runner_from(folder, item) for item in value]
    if name == "runners" and isinstance(value, dict) and not {"command", "runner"} & value.keys():
        return {label: _runner_from(folder, item) for label, item in value.items()}
    if name in ("runners", "checker"):
        return _runner_from(folder, value)
    if name not in ("instances", "best_known"):
        return _relative_to(folder, value, is_command=name in ("solver", "solvers"))
    if isinstance(value, list):
        return [from_file(folder, name, item) for item in value]
    is_a_path = isinstance(value, str) and not re.fullmatch(r"[\d\s,.:–-]*\d", value)
    is_there = is_a_path and ("*" in value or os.path.exists(folder / value))
    return str(folder / value) if is_there else value
