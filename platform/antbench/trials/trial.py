"""A trial: one run of one solver, with its seed, its key and its place in a sweep."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from antbench_core.hashing import digest
from antbench_core.user_code.code import Code
from antbench_solvers.interface.running import Outcome, Run, prepare
from antbench_solvers.interface.solver import Configuration
from antbench_suites.problems.problem import Problem


class Slot(NamedTuple):
    """A place in a sweep's results. A rerun puts a new trial in the same slot."""

    label: str
    problem: str
    dim: int
    instance: int
    run: int


def trial_seed(sweep_seed: int, *, problem: str, dim: int, instance: int, run: int) -> int:
    """The same for every solver, so that runs are paired."""
    return int(digest(f"{sweep_seed} {dim} {instance} {run} {problem}"), 16) % 2**31


class Work(Protocol):
    """What a trial does. Its outcome can be had also if it is cut short."""

    def execute(self) -> None: ...

    @property
    def outcome(self) -> Outcome: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    configuration: Configuration
    problem: Problem
    run: int
    sweep_seed: int
    budget: int
    label: str
    parent: int | None = None  # the entry of the note that it appears under in MLflow

    @cached_property
    def seed(self) -> int:
        problem = self.problem
        return trial_seed(
            self.sweep_seed,
            problem=problem.name,
            dim=problem.dim,
            instance=problem.instance,
            run=self.run,
        )

    @property
    def slot(self) -> Slot:
        problem = self.problem
        return Slot(self.label, problem.name, problem.dim, problem.instance, self.run)

    def key_with(self, configuration: str, problem: str) -> bytes:
        """From the fingerprints of the two."""
        identity = f"{configuration} {problem} {self.budget} {self.run} {self.seed}"
        return bytes.fromhex(digest(identity))

    @cached_property
    def key(self) -> bytes:
        return self.key_with(self.configuration.fingerprint, self.problem.fingerprint)

    @property
    def codes(self) -> list[Code]:
        """The user's Python code that it runs."""
        return [*self.configuration.solver.codes, *self.problem.codes]

    def prepare(self) -> None:
        prepare(self.configuration, self.problem)

    def work(self) -> Work:
        return Run(self.configuration, self.problem, self.budget, self.seed)

    def execute(self) -> Outcome:
        work = self.work()
        work.execute()
        return work.outcome


class Call:
    """Work that has an outcome only at its end."""

    def __init__(self, function: Callable[[], Outcome]) -> None:
        self._function = function
        self.outcome = Outcome()

    def execute(self) -> None:
        self.outcome = self._function()


class FinishedTrial(NamedTuple):
    trial: Trial
    outcome: Outcome
    node: str
