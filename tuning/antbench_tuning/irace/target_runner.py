"""Calling an irace target runner. No shell is involved, so no value is ever taken for a command."""

import errno
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from antbench_core.errors import InputError
from antbench_core.hashing import digest
from antbench_solvers.interface.parameter import Setting
from antbench_tuning.irace.answers import Answer, numbers_in, read_aclib_answer, read_answer
from antbench_tuning.irace.command_line import USUAL, filled
from antbench_tuning.irace.lines import shell_words
from antbench_tuning.irace.named_files import contents_of, named_inputs

_REVISION = 2  # of how a command line is built and its output read


def _as_text(value: Setting) -> str:
    return np.format_float_positional(value, trim="-") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Instance:
    name: str
    arguments: tuple[str, ...]

    def fingerprint(self, folder: Path) -> str:
        return digest(self.name, *contents_of(folder / word for word in self.arguments))


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """One call, in irace's terms."""

    configuration: int
    instance_number: int
    seed: int
    instance: Instance
    values: Mapping[str, Setting]
    bound: float | None = None


def _start(command: list[str], folder: Path) -> Any:
    options: dict[str, Any] = {"cwd": folder, "stdin": subprocess.DEVNULL, "errors": "replace"}
    options |= {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    try:
        return subprocess.Popen(command, **options)
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            hint = " Check its #! line, and for Windows line endings." * Path(command[0]).is_file()
            raise InputError(f"{command[0]} cannot be started: {error.strerror}.{hint}") from None
    return subprocess.Popen(["/bin/sh", *command], **options)  # a script without a #! line


def _output_of(command: list[str], folder: Path, what: str) -> tuple[str, str]:
    with _start(command, folder) as program:
        try:
            output, complaints = program.communicate()
        except BaseException:  # a timeout: end the program and what it started
            with suppress(psutil.Error):
                for child in psutil.Process(program.pid).children(recursive=True):
                    with suppress(psutil.Error):
                        child.kill()
            program.kill()
            raise
    if program.returncode:
        last_words = (complaints or output).strip()[-300:]
        raise InputError(f"the {what} exited with {program.returncode}: {last_words}")
    return output, complaints


@dataclass(frozen=True)
class TargetRunner:
    program: Path
    folder: Path
    switches: Mapping[str, str]
    _: KW_ONLY
    template: Sequence[str] = field(default_factory=lambda: ["{targetRunner}", *USUAL.split()])
    evaluator: Path | None = None
    retries: int = 0
    speaks_aclib: bool = False

    def fingerprint(self) -> str:
        """Covers the runner and the files that it names, such as the program being tuned."""
        scripts = [self.program, *filter(None, [self.evaluator])]
        named = [path for script in scripts for path in named_inputs(script, self.folder)]
        named += [self.folder / word for word in self.template]
        hashes = contents_of([*scripts, *named])
        return digest(_REVISION, self.switches, list(self.template[1:]), *hashes)

    def arguments(self, values: Mapping[str, Setting]) -> list[str]:
        """A switch is joined to its value, so only its trailing space makes two arguments."""
        return [
            word
            for name, switch in self.switches.items()
            if name in values
            for word in shell_words(switch + _as_text(values[name]))
        ]

    def command(self, experiment: Experiment) -> list[str]:
        parts = {
            "targetRunner": [str(self.program)],
            "configurationID": [str(experiment.configuration)],
            "instanceID": [str(experiment.instance_number)],
            "seed": [str(experiment.seed)],
            "instance": list(experiment.instance.arguments),
            "bound": [] if experiment.bound is None else [_as_text(experiment.bound)],
            "targetRunnerArgs": self.arguments(experiment.values),
        }
        return filled(self.template, parts)

    def _run(self, experiment: Experiment) -> Answer:
        output, complaints = _output_of(self.command(experiment), self.folder, "target runner")
        if self.evaluator:  # which gives the cost, so a number here is the time
            return Answer(0.0, *numbers_in(output)[-1:])
        return read_aclib_answer(output) if self.speaks_aclib else read_answer(output, complaints)

    def __call__(self, experiment: Experiment) -> Answer:
        for _ in range(self.retries):
            with suppress(InputError):
                return self._run(experiment)
        return self._run(experiment)

    def evaluate(self, experiment: Experiment, configurations: Sequence[int]) -> Answer:
        """Once all those configurations have run on the instance."""
        numbers = experiment.configuration, experiment.instance_number, experiment.seed
        command = [str(self.evaluator), *map(str, numbers), *experiment.instance.arguments]
        command += map(str, [len(configurations), *configurations])
        return read_answer(*_output_of(command, self.folder, "target evaluator"))
