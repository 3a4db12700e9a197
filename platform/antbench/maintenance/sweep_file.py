"""The sweep file that repeats a stored sweep."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from antbench.storage.provenance import is_users_file
from antbench.storage.reader import Sweep
from antbench.storage.sweep_command import command_words, with_label, without_label
from antbench_core.processes.command_text import split_flag, with_words
from antbench_solvers.registry import is_program

_LISTS = {"--suite": "suites", "--problem": "problems", "--dim": "dims", "--solver": "solvers"}
_LISTS["--runner"] = "runners"
_SINGLE: tuple[str, ...] = ("--name", "--instances", "--budget", "--seed", "--runs")
_SINGLE += ("--best-known", "--cutoff", "--checker", "--memory-limit", "--indicator")
_SWITCHES = {"--until-decided": "until_decided", "--front": "front"}


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False)


def _moved(spec: str, relocated: Callable[[str], str]) -> str:
    """Of a command, only the user's own files move."""

    def moved_word(word: str) -> str:
        flag, value = split_flag(word)
        if not (value.startswith("/") and is_users_file(value, "/") and Path(value).is_file()):
            return word
        place = relocated(value)
        return flag + (place if "/" in place else f"./{place}")

    if is_program(spec):
        return with_words(spec, lambda words: list(map(moved_word, words)))
    return relocated(spec) if spec.startswith("/") else spec


def sweep_file(sweep: Sweep, relocated: Callable[[str], str] = os.fspath) -> str | None:
    """Returns its text, or None for a sweep of Python objects.

    `relocated` gives each absolute path its place in a pack.
    """
    words = iter(command_words(sweep.definition))
    keys: dict[str, Any] = {}
    for flag in words:
        if flag in _SWITCHES:
            keys[_SWITCHES[flag]] = True
            continue
        text = next(words, "")
        value: Any = int(text) if text.isdecimal() and flag != "--name" else text
        if flag in ("--suite", "--problem", "--instances", "--best-known") and text[:1] == "/":
            value = relocated(text)
        elif flag in ("--suite", "--problem"):
            value = text
        elif flag in ("--runner", "--checker"):
            spec, label = without_label(text)
            value = with_label(_moved(spec, relocated), label) if label else _moved(spec, relocated)
        if flag == "--solver":
            spec, label = without_label(text)
            labels = sweep.definition.get("solvers", ())
            if label is None or label not in labels:  # the solver has a parameter of that name
                spec, label = text, text
            moved = _moved(spec, relocated)
            value = moved if moved == label else {"name": moved, "label": label}
        if flag in _LISTS:
            keys.setdefault(_LISTS[flag], []).append(value)
        elif flag in _SINGLE:
            keys[flag.removeprefix("--")] = value
    return "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items()) or None
