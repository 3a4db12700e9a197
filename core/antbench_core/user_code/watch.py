"""Which files a stretch of running code read, apart from those that it made."""

import math
import os
import shutil
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from antbench_core.user_code.audit import hook, suspended
from antbench_core.user_code.inputs import (
    CLOCK_TICK,
    MISSING,
    UNSTEADY,
    Inputs,
    anchored,
    file_state,
    listing_state,
)
from antbench_core.user_code.places import is_inside, is_installed, is_system, our_folders
from antbench_core.user_code.syntax import may_be_path

_RECENT_TEMPORARIES = 64


@dataclass
class _Access:
    kind: str
    state: str
    is_relative: bool
    is_certain: bool  # if not, it may as well be an output
    stamp: int | None = None


def _stamp(path: str) -> int | None:
    with suppress(OSError):
        return os.stat(path).st_ctime_ns
    return None


def changed_since(path: str, moment: float) -> bool:
    with suppress(OSError):
        return os.stat(path).st_ctime >= moment - CLOCK_TICK
    return False


def _source_of(path: str) -> str:
    """Python reads a module's cached bytecode in place of its source."""
    folder, name = os.path.split(path)
    if name.endswith(".pyc") and os.path.basename(folder) == "__pycache__":
        return os.path.join(os.path.dirname(folder), f"{name.partition('.')[0]}.py")
    return path


class Watch:
    """Listens to the audit hook, and lists the files that code has read without having written
    them.
    """

    def __init__(self, code_folder: str | None) -> None:
        self.code_folder = code_folder
        self.working_folder = os.getcwd()
        self.written: set[str] = set()
        self._accesses: dict[str, _Access] = {}
        self._seen_paths: set[str] = set()
        self._temporary: deque[str] = deque(maxlen=_RECENT_TEMPORARIES)
        self._first_launch = math.inf

    def _is_users(self, path: str) -> bool:
        if any(is_inside(path, folder) for folder in our_folders()):  # numba reads our source
            return False
        homes = [home for home in (self.code_folder, self.working_folder) if home and home != "/"]
        for home in homes:
            if is_inside(path, home):
                below = path[len(home) :]
                return "/__pycache__/" not in below and not is_installed(below)
        return not (is_installed(path) or is_system(path))

    def _is_written(self, path: str) -> bool:
        return path in self.written or any(is_inside(path, made) for made in self._temporary)

    def _record_access(self, given: str, *, is_certain: bool) -> None:
        opened = os.path.abspath(given)
        if opened in self._seen_paths:
            if is_certain and opened in self._accesses and self._first_launch == math.inf:
                self._accesses[opened].is_certain = True
            return
        self._seen_paths.add(opened)
        path = hook.sandbox.original(_source_of(opened))
        if not self._is_users(path) or hook.sandbox.has_made(opened):
            return
        if self._is_written(path) or changed_since(path, self._first_launch):
            return
        state = file_state(path)
        if state and (is_certain or state != MISSING):
            is_relative = not os.path.isabs(given)
            access = _Access("file", state, is_relative, is_certain, _stamp(path))
            self._accesses.setdefault(path, access)

    def reads(self, path: str) -> None:
        self._record_access(path, is_certain=True)

    def may_read(self, paths: Iterable[str]) -> None:
        """For what compiled libraries and other programs open, of which Python hears nothing."""
        for path in paths:
            if os.path.isfile(path):
                self._record_access(path, is_certain=False)

    def writes(self, path: str, *, appends: bool) -> None:
        self.written.add(hook.sandbox.original(os.path.abspath(path)))

    def ignore(self, path: str) -> None:
        """Leaves out a file for which the trial's key already stands."""
        self._seen_paths.add(path)

    def lists(self, pattern: str) -> None:
        path = hook.sandbox.original(os.path.abspath(pattern))
        if path not in self._accesses and self._is_users(path):
            is_relative = not os.path.isabs(pattern)
            access = _Access("listing", listing_state(path), is_relative, is_certain=False)
            self._accesses[path] = access

    def launches(self, words: list[str], folder: str | None) -> None:
        names = [word.rpartition("=")[2] for word in words if may_be_path(word)]
        self.may_read(os.path.join(folder or "", name) for name in names)
        if names and self._first_launch == math.inf and (program := shutil.which(names[0])):
            self.may_read([program])
        self._first_launch = min(self._first_launch, time.time())

    def makes_temporary(self, path: str) -> None:
        self._temporary.append(os.path.abspath(path))

    def files(self) -> list[str]:
        return [
            path
            for path, access in self._accesses.items()
            if access.kind == "file" and not self._is_written(path)
        ]

    def name_of(self, kind: str, path: str, *, is_relative: bool = False) -> str:
        subject = anchored(
            path,
            code_folder=self.code_folder,
            working_folder=self.working_folder,
            is_relative=is_relative,
        )
        return f"{kind} {subject}"

    def inputs(self, *, outputs: Iterable[str] = ()) -> Inputs:
        """`outputs` are files that the same code wrote at another time."""
        self.written.update(outputs)
        found = {}
        with suspended():
            for path, access in self._accesses.items():
                is_doubtful = access.kind == "file" and not access.is_certain
                if self._is_written(path) or (is_doubtful and _stamp(path) != access.stamp):
                    continue
                now = listing_state(path) if access.kind == "listing" else file_state(path)
                name = self.name_of(access.kind, path, is_relative=access.is_relative)
                if now == access.state:
                    found[name] = access.state
                elif access.is_certain and access.state != MISSING:
                    found[name] = UNSTEADY
        return found
