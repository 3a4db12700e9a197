"""Calling an irace target runner. No shell is involved, so no value is ever taken for a command."""

import hashlib
import math
import re
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from antbench_core.errors import InputError
from antbench_core.hashing import digest
from antbench_solvers.interface.parameter import Setting
from antbench_tuning.irace.lines import words


def _contents(paths: Iterable[Path]) -> list[bytes]:
    hashes = []
    for path in paths:
        with suppress(OSError, ValueError):
            if path.is_file():
                with path.open("rb") as file:
                    hashes.append(hashlib.file_digest(file, "blake2b").digest())
    return hashes


def _as_text(value: Setting) -> str:
    return np.format_float_positional(value, trim="-") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Instance:
    name: str
    arguments: tuple[str, ...]

    def fingerprint(self, folder: Path) -> str:
        return digest(self.name, *_contents([folder / self.arguments[0]]))


@dataclass(frozen=True)
class TargetRunner:
    program: Path
    folder: Path
    switches: Mapping[str, str]

    def fingerprint(self) -> str:
        """Covers the runner and the files that it names, such as the program being tuned."""
        with self.program.open("rb") as file:
            tokens = sorted(
                set(re.findall(r"[\w./~-]+", file.read(2**18).decode(errors="replace")))
            )
        named = [
            home / name
            for token in tokens
            for name in (token, token.lstrip("/"))
            for home in (self.program.parent, self.folder)
        ]
        return digest(self.switches, *_contents([self.program, *named]))

    def arguments(self, values: Mapping[str, Setting]) -> list[str]:
        """A switch is joined to its value, so only its trailing space makes two arguments."""
        arguments = []
        for name, switch in self.switches.items():
            if name in values:
                arguments += words(switch + _as_text(values[name]))
        return arguments

    def __call__(
        self,
        candidate: int,
        number: int,
        seed: int,
        instance: Instance,
        values: Mapping[str, Setting],
    ) -> float:
        command = [
            str(self.program),
            str(candidate),
            str(number),
            str(seed),
            *instance.arguments,
            *self.arguments(values),
        ]
        pipe = subprocess.PIPE
        with subprocess.Popen(
            command,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=pipe,
            stderr=pipe,
            errors="replace",
        ) as runner:
            try:
                output, complaints = runner.communicate()
            except BaseException:  # a timeout: end the runner and what it started
                with suppress(psutil.Error):
                    for child in psutil.Process(runner.pid).children(recursive=True):
                        with suppress(psutil.Error):
                            child.kill()
                runner.kill()
                raise
        if runner.returncode:
            raise InputError(
                f"the target runner exited with {runner.returncode}: "
                f"{(complaints or output).strip()[-300:]}"
            )
        with suppress(ValueError, IndexError):
            if not math.isnan(cost := float(output.strip().splitlines()[-1].split()[0])):
                return cost
        raise InputError(
            f"the target runner must print the cost last, but printed {output.strip()[-200:]!r}."
        )
