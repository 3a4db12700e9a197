"""A trial: one run of one solver, with its seed, its key and its place in a sweep."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from antbench_core.hashing import digest
from antbench_solvers.interface.running import Outcome, prepare, run_trial
from antbench_solvers.interface.solver import Configuration, Solver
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


def user_modules_of(solver: Solver, problem: Problem) -> frozenset[str]:
    """The user's own modules that must travel to the workers."""
    return solver.user_modules | getattr(problem.model, "modules", frozenset[str]())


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
    def user_modules(self) -> frozenset[str]:
        return user_modules_of(self.configuration.solver, self.problem)

    def prepare(self) -> None:
        prepare(self.configuration, self.problem)

    def execute(self) -> Outcome:
        return run_trial(self.configuration, self.problem, self.budget, self.seed)


class FinishedTrial(NamedTuple):
    trial: Trial
    outcome: Outcome
    node: str
