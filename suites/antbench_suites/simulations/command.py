"""The command line of a program that simulates, and the files that it names."""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from antbench_core.errors import InputError
from antbench_core.hashing import digest
from antbench_core.processes.command_text import split_flag
from antbench_core.processes.program_code import CarriedFiles, check_program
from antbench_core.processes.programs import output_of
from antbench_core.user_code.audit import suspended
from antbench_core.user_code.code import Code
from antbench_core.user_code.places import is_inside, is_installed

PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


def _names_a_file(text: str, folder: Path) -> bool:
    """A bare word is more likely a keyword that a file happens to share."""
    looks_like_one = bool(set(text) & {".", "/"}) and bool(text.strip("./"))
    with suppress(OSError):  # it may be too long for a name
        return looks_like_one and not Path(text).is_absolute() and (folder / text).exists()
    return False


def _files_below(path: Path) -> Iterator[str]:
    for item in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if item.is_file() and "__pycache__" not in item.parts:
            yield os.path.normpath(item)


class Command(CarriedFiles):
    """Runs a user's program. It travels to workers with the files of its folder that it names."""

    _OF_THIS_PROCESS = (*Code._OF_THIS_PROCESS, "_launched_in")

    def __init__(self, words: Sequence[str], files: Sequence[str], folder: Path) -> None:
        super().__init__()
        self.words = list(words)
        self.fingerprint = digest(self.words, list(files))
        self.packages = set()
        self.quoted = set()
        self._files = list(files)
        self._folder = folder = folder.absolute()
        for name in files:
            if not is_inside(os.path.normpath(folder / name), folder) or Path(name).is_absolute():
                raise InputError(f"files: give {name!r} as a path below {folder}.")
            if not (folder / name).exists():
                raise InputError(f"files: there is no {name!r} in {folder}.")
        values = [split_flag(word)[1] for word in words]
        # By their places among the words.
        self._paths = {i for i, text in enumerate(values) if i and _names_a_file(text, folder)}
        if check_program(words[0], folder):
            self._paths.add(0)
        named = [values[index] for index in sorted(self._paths)]
        self._carry(
            path
            for path in self._all_files(folder, named)
            if is_inside(path, folder) and not is_installed(path) and not Path(path).is_symlink()
        )

    def _all_files(self, folder: Path, named: Collection[str] = ()) -> list[str]:
        single = [os.path.normpath(folder / name) for name in named]
        copied = [path for name in self._files for path in _files_below(folder / name)]
        return [*filter(os.path.isfile, single), *copied]

    def as_it_is_now(self) -> Self:
        return type(self)(self.words, self._files, self._folder)

    def _filled(self, index: int, folder: str, values: Mapping[str, str]) -> str:
        word = self.words[index]
        if index in self._paths:
            flag, name = split_flag(word)
            return flag + os.path.normpath(Path(folder, name))
        return PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), word)

    def run(self, values: Mapping[str, str], timeout: float | None) -> str:
        folder = self.scope.folder or ""
        command = [self._filled(index, folder, values) for index in range(len(self.words))]
        watch = self.scope.watch
        if vars(self).get("_launched_in") is not watch:
            self._launched_in = watch
            with suspended():
                watch.may_read(self._all_files(Path(folder)))
                paths = [word for word in command if split_flag(word)[1].startswith("/")]
                watch.launches([command[0], *paths], "/")
        files = {name: Path(folder, name) for name in self._files}
        return output_of(command, files=files, timeout=timeout)
