"""Calling an irace target runner. No shell is involved, so no value is ever taken for a command."""

import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

import numpy as np

from antbench_core.errors import InputError
from antbench_core.hashing import digest
from antbench_core.processes.groups import ending_of
from antbench_core.processes.named_files import contents_of, named_inputs
from antbench_core.processes.programs import excerpt, started
from antbench_solvers.interface.parameter import Setting
from antbench_tuning.irace.answers import RunnerOutput, numbers_in, read_aclib_answer, read_answer
from antbench_tuning.irace.command_line import USUAL, filled
from antbench_tuning.irace.lines import shell_words

_REVISION = 2  # of how a command line is built and its output read
_ACLIB_REVISION = 3
_READ_AS_ONE: set[str] = set()  # programs


def _as_text(value: Setting) -> str:
    return np.format_float_positional(value, trim="-") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class ScenarioInstance:
    """Holds an instance of a scenario, and its words on the runner's command line."""

    name: str
    arguments: tuple[str, ...]

    def fingerprint(self, folder: Path) -> str:
        return digest(self.name, *contents_of(folder / word for word in self.arguments))


@dataclass(frozen=True, kw_only=True)
class RunnerCall:
    """Describes one call of a target runner. irace calls this an experiment."""

    configuration: int
    instance_number: int
    seed: int
    instance: ScenarioInstance
    values: Mapping[str, Setting]
    bound: float | None = None


def _output_of(
    command: list[str], folder: Path, what: str, *, as_one: bool = False
) -> tuple[str, str]:
    """As in irace, a runner may leave a job in the background for the evaluator to wait for."""
    with started(
        command,
        may_lack_shebang=True,
        ends_children=False,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT if as_one else subprocess.PIPE,
        errors="replace",
    ) as program:
        output, error_output = program.communicate()
    if program.returncode:
        said = excerpt(error_output or output)
        raise InputError(f"the {what} {ending_of(program.returncode)}: {said}")
    return output, error_output or ""


def _answer_of(command: list[str], folder: Path, what: str) -> RunnerOutput:
    """If each stream has a number, the first is the cost, as in irace.

    Only a joined stream shows their order, so the first such call in a process is made again.
    """
    output, error_output = _output_of(command, folder, what, as_one=command[0] in _READ_AS_ONE)
    if len(numbers_in(output)) == len(numbers_in(error_output)) == 1:
        _READ_AS_ONE.add(command[0])
        return _answer_of(command, folder, what)
    return read_answer(output, error_output)


@dataclass(frozen=True)
class TargetRunner:
    """Calls a scenario's program and reads its cost.

    It raises `InputError` if the program fails.
    """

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
        revision = _ACLIB_REVISION if self.speaks_aclib else _REVISION
        return digest(revision, self.switches, list(self.template[1:]), *hashes)

    def arguments(self, values: Mapping[str, Setting]) -> list[str]:
        """A switch is joined to its value, so only its trailing space makes two arguments."""
        return [
            word
            for name, switch in self.switches.items()
            if name in values
            for word in shell_words(switch + _as_text(values[name]))
        ]

    def command(self, call: RunnerCall) -> list[str]:
        parts = {
            "targetRunner": [str(self.program)],
            "configurationID": [str(call.configuration)],
            "instanceID": [str(call.instance_number)],
            "seed": [str(call.seed)],
            "instance": list(call.instance.arguments),
            "bound": [] if call.bound is None else [_as_text(call.bound)],
            "targetRunnerArgs": self.arguments(call.values),
        }
        return filled(self.template, parts)

    def _run(self, call: RunnerCall) -> RunnerOutput:
        if not (self.evaluator or self.speaks_aclib):
            return _answer_of(self.command(call), self.folder, "target runner")
        output, _ = _output_of(self.command(call), self.folder, "target runner")
        if self.evaluator:  # which gives the cost, so a number here is the time
            return RunnerOutput(0.0, *numbers_in(output)[-1:])
        return read_aclib_answer(output, call.bound)

    def __call__(self, call: RunnerCall) -> RunnerOutput:
        for _ in range(self.retries):
            with suppress(InputError):
                return self._run(call)
        return self._run(call)

    def evaluate(self, call: RunnerCall, configurations: Sequence[int]) -> RunnerOutput:
        """Once all those configurations have run on the instance."""
        numbers = call.configuration, call.instance_number, call.seed
        command = [str(self.evaluator), *map(str, numbers), *call.instance.arguments]
        command += map(str, [len(configurations), *configurations])
        return _answer_of(command, self.folder, "target evaluator")
