"""A runner with its checker and its memory limit, and one run of it on an instance."""

import math
import os
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from antbench.execution.runners.attempt import Attempt, Cost, failed, outcome_of, valid_costs
from antbench.execution.runners.functions import code_and_function, run_function, takes_cutoff
from antbench.execution.runners.instances import Instance
from antbench.execution.runners.programs import run_program
from antbench.trial import Ending
from antbench_core import stops
from antbench_core.errors import InputError
from antbench_core.files.numbers import printed_number
from antbench_core.processes.command_text import command_words, placeholders, placeholders_of_run
from antbench_core.processes.groups import ending_of, wait_for_shutdown
from antbench_core.processes.limited import Limits
from antbench_core.processes.program_code import ProgramCode
from antbench_core.seeding import seeded_globals
from antbench_core.user_code.audit import suspended
from antbench_core.user_code.code import Code
from antbench_core.user_code.copying import load_copy
from antbench_core.user_code.files import REFERENCE
from antbench_core.user_code.returned import as_number
from antbench_core.user_code.tracebacks import describe_error
from antbench_solvers.interface.parameter import Setting, placeholder_values
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import CodeSearch, Configuration
from antbench_suites.problems.model import PythonModel
from antbench_suites.problems.parts import Definition, EvaluationPolicy, Provenance
from antbench_suites.problems.problem import Problem

OUR_PLACEHOLDERS = ("instance", "seed", "cutoff", "solution")


class ExternalSettings(Configuration):
    """Holds settings that no parameter declares."""

    @property
    def all_settings(self) -> dict[str, Setting]:
        return dict(self.chosen)


def as_problem(name: str, number: int, key_inputs: dict[str, str]) -> Problem:
    """Returns an instance in the form that the ledger takes. It has no variables."""
    return Problem(
        name=name,
        definition=Definition(variables=(), model=PythonModel((), key_inputs=key_inputs)),
        policy=EvaluationPolicy(budget=1),
        provenance=Provenance(instance=number),
    )


class _Rejected(Exception):
    """Says why a checker does not accept a solution."""


def is_a_command(given: object) -> bool:
    if isinstance(given, str):
        return not REFERENCE.fullmatch(given)
    return isinstance(given, list | tuple | os.PathLike)


def read_checker(given: object) -> Code | None:
    if given is None:
        return None
    if not is_a_command(given):
        return code_and_function(given)[0]
    program = ProgramCode(command_words(given))
    named = placeholders(program.words)
    if "solution" not in named or any(
        named[key] for key in named.keys() - {"instance", "solution"}
    ):
        raise InputError(
            "its command must have {solution}, may have {instance}, and takes no other."
        )
    return program


def without_unset(words: Sequence[str], settings: Mapping[str, object]) -> list[str]:
    """Leaves out each word such as --depth={depth} whose parameter is not active."""

    def is_set(word: str) -> bool:
        needed = [name for name, is_required in placeholders([word]).items() if is_required]
        return all(name in settings or name in OUR_PLACEHOLDERS for name in needed)

    return list(filter(is_set, words))


@dataclass(frozen=True)
class Runner(CodeSearch):
    """Holds a function or a program that solves instances, and what its runs are held to.

    Calling `run` never raises for a fault of the runner: the outcome has it.
    """

    checker: Code | None = None
    memory: float = math.inf  # bytes
    is_told: bool = False  # whether it is given its cutoff

    @classmethod
    def of(
        cls, given: object, *, has_cutoff: bool, checker: Code | None, memory: int | None
    ) -> "Runner":
        """Takes a function, FILE.py:name or a command. Raises `InputError` if it cannot run."""
        if not is_a_command(given):
            code, function = code_and_function(given)
            is_told = takes_cutoff(function, has_cutoff=has_cutoff)
            return cls(code, checker, memory or math.inf, is_told)
        program = ProgramCode(command_words(given))
        named = placeholders(program.words)
        if "instance" not in named:
            raise InputError("its command needs {instance}, in place of the instance.")
        if "cutoff" in named and not has_cutoff:
            raise InputError("its command has {cutoff}, so give a cutoff.")
        return cls(program, checker, memory or math.inf, "cutoff" in named)

    @property
    def codes(self) -> list[Code]:
        return [self.code, *filter(None, [self.checker])]

    @property
    def words(self) -> list[str]:
        """Returns the command of a program, and nothing for a function."""
        return self.code.words if isinstance(self.code, ProgramCode) else []

    @property
    def parameters(self) -> dict[str, bool]:
        """Returns a program's own placeholders, and whether each must get a value."""
        named = placeholders(self.words)
        return {name: named[name] for name in named if name not in OUR_PLACEHOLDERS}

    @property
    def key_inputs(self) -> dict[str, str]:
        """Names what its results rest on, besides its own code."""
        parts = {"checker": self.checker.fingerprint} if self.checker else {}
        return parts | (
            {"memory limit": f"{self.memory / 1e6:g} MB"} if self.memory < math.inf else {}
        )

    def check_takes(self, instances: Sequence[Instance]) -> None:
        has_a_program = any(isinstance(code, ProgramCode) for code in self.codes)
        if has_a_program and (objects := [item.name for item in instances if item.word is None]):
            raise InputError(f"a program needs files, words or numbers, and {objects[0]} is none.")

    def _call(self, settings: bytes, instance: Instance, seed: int, limits: Limits) -> Attempt:
        function = self.code.function(0)
        with self.code.scope:
            arguments = load_copy(settings).value, instance.value(), seed
        told = {"cutoff": limits.seconds} if self.is_told else {}

        def call() -> Any:
            with seeded_globals(seed):
                return function(*arguments, **told)

        with stops.remembered():
            return run_function(call, self.code, limits, has_checker=self.checker is not None)

    def _start(self, settings: bytes, instance: Instance, seed: int, limits: Limits) -> Attempt:
        assert isinstance(self.code, ProgramCode)
        chosen = load_copy(settings).value
        cutoff = limits.seconds if limits.seconds < math.inf else None
        values = placeholder_values(chosen) | placeholders_of_run(
            instance.path_here(), seed, cutoff
        )
        words = without_unset(self.words, chosen)
        if "solution" not in placeholders(words):
            return run_program(self.code, words, values, limits, keeps_output=bool(self.checker))
        with suspended(), tempfile.TemporaryDirectory(prefix="antbench-run-") as folder:
            file = Path(folder, "solution")
            values["solution"] = str(file)
            attempt = run_program(self.code, words, values, limits, keeps_output=False)
            is_wanted = self.checker and file.is_file()
            return replace(attempt, solution=file.read_text(errors="replace") if is_wanted else "")

    def _checked_by_program(self, checker: ProgramCode, instance: Instance, solution: Any) -> Any:
        with suspended(), tempfile.TemporaryDirectory(prefix="antbench-check-") as folder:
            file = Path(folder, "solution")
            file.write_text(str(solution), encoding="utf-8")
            values = {"instance": instance.path_here() or "", "solution": str(file)}
            attempt = run_program(checker, checker.words, values, Limits(), keeps_output=False)
        if attempt.ended.code < 0:  # which says nothing of the solution
            wait_for_shutdown(attempt.ended.code)
            raise InputError(f"the checker {ending_of(attempt.ended.code)}. {attempt.last_output}")
        if attempt.ended.code or attempt.error:
            raise _Rejected(f"the checker {ending_of(attempt.ended.code)}. {attempt.last_output}")
        if attempt.costs:
            return attempt.costs[-1].value
        number = printed_number(attempt.solution)
        return True if number is None else number

    def _true_cost(self, checker: Code, instance: Instance, solution: Any, claimed: Cost) -> float:
        """Raises `_Rejected` for a wrong answer."""
        if isinstance(checker, ProgramCode):
            verdict = self._checked_by_program(checker, instance, solution)
        else:
            function = checker.function(0)
            with checker.scope, stops.remembered():
                given = instance.value()
                try:
                    verdict = function(given, solution)
                except Exception as error:
                    raise _Rejected(f"the checker raised {describe_error(error)}") from None
        if isinstance(verdict, bool | np.bool_) and verdict:
            return claimed.value
        cost = math.nan
        if not isinstance(verdict, bool | np.bool_):
            with suppress(InputError):
                cost = as_number(verdict, "the checker")
        if not math.isfinite(cost):
            raise _Rejected(f"the checker returned {verdict!r:.80}")
        if abs(cost - claimed.value) > claimed.rounding + 1e-9 * abs(cost):
            raise _Rejected(f"it gave {claimed.value:.12g}, but its solution costs {cost:.12g}")
        return cost

    def run(self, settings: bytes, instance: Instance, seed: int, cutoff: float | None) -> Outcome:
        """Runs it once with those pickled settings. The checker's time does not count."""
        for code in self.codes:
            code.renew()
            if instance.state:
                code.scope.watch.ignore(instance.path_here() or "")
        limits = Limits(seconds=cutoff or math.inf, memory=self.memory, is_told=self.is_told)
        started = time.perf_counter()
        attempt = (self._start if self.words else self._call)(settings, instance, seed, limits)
        outcome = replace(outcome_of(attempt, limits), seconds=time.perf_counter() - started)
        if self.checker is None or outcome.failure:
            return outcome
        # Its solution goes with the last cost that it gave, even if that came too late to count.
        try:
            cost = self._true_cost(self.checker, instance, attempt.solution, attempt.costs[-1])
        except _Rejected as reason:
            return failed(outcome, Ending.WRONG_ANSWER, str(reason))
        if len(valid_costs(attempt, limits)) < len(attempt.costs):
            return outcome
        trace = outcome.trace.copy()
        trace[:, 1] = np.maximum(trace[:, 1], cost)
        trace[-1, 1] = cost
        return replace(outcome, best_f=cost, trace=trace)
