"""One run of one solver: a pure function of solver, settings, problem, budget and seed."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field

import numpy as np

from antbench_core.compiling import Entry, Matrix, Vector, load_entries
from antbench_core.seeding import seeded_globals
from antbench_core.user_code.code import Code
from antbench_core.user_code.inputs import Inputs
from antbench_solvers.evaluation.evaluator import Evaluator, RunOver, state_of, witnesses_of
from antbench_solvers.interface.solver import Configuration
from antbench_suites.problems.model import CompiledModel
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.variables import Value


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Values are in the user's sign. `error` is NaN without an optimum or a feasible point."""

    best_f: float = math.nan
    error: float = math.nan
    violation: float = math.inf
    x: list[Value] | None = None
    objectives: list[float] = field(default_factory=list)
    constraints: list[float] = field(default_factory=list)
    evaluations: int = 0
    feasible_evaluations: int = 0
    constraint_evaluations: int = 0
    seconds: float = 0.0
    trace: Matrix = field(default_factory=lambda: np.zeros((0, 2)))  # evaluations, cost
    front: Matrix | None = None  # the objectives of nondominated points
    front_points: Matrix | None = None  # those, as the solver had them
    failure: str = ""
    inputs: list[Inputs] = field(default_factory=list)  # of the solver's code, then the problem's
    witnesses: Vector = field(default_factory=lambda: np.zeros(0))
    remark: str = ""  # for the user, about how it had to run


def search(configuration: Configuration, evaluator: Evaluator, seed: int) -> None:
    rng = np.random.default_rng(seed)
    with suppress(RunOver):
        configuration.solver.search(evaluator, rng, **configuration.settings)


def outcome_of(problem: Problem, evaluator: Evaluator, seconds: float = 0.0) -> Outcome:
    run = state_of(evaluator)
    found = not math.isnan(run.best_cost)
    outputs = run.best_out.tolist() if found else []
    return Outcome(
        best_f=problem.sign * run.best_cost + problem.bias,
        error=run.best_cost - problem.least_cost if run.best_violation == 0 else math.nan,
        violation=run.best_violation,
        x=problem.decode(run.best_point) if found else None,
        objectives=outputs[: run.objectives] if run.objectives > 1 else [],
        constraints=outputs[run.objectives :],
        evaluations=run.evaluations,
        feasible_evaluations=run.feasible_evaluations,
        constraint_evaluations=run.constraint_evaluations,
        seconds=seconds,
        trace=run.trace[: run.trace_length].copy(),
        front=evaluator.front,
        front_points=evaluator.front_points,
        witnesses=witnesses_of(evaluator),
    )


def prepare(configuration: Configuration, problem: Problem) -> None:
    """Loads all compiled code that the pair needs, so that no trial is timed with that."""
    load_entries(configuration.solver.entries(problem))
    configuration.solver.load_libraries()
    Evaluator(problem, budget=1)


@contextmanager
def fresh_start(codes: Sequence[Code], seed: int) -> Iterator[None]:
    """Users' code, as if it had never been called."""
    for code in codes:
        code.renew()
    # Entering a scope takes time, so the first stays entered. The others are entered for a call.
    with codes[0].scope if codes else nullcontext(), seeded_globals(seed):
        yield


def _solver_clock() -> float:
    return time.perf_counter() - Entry.seconds_loading


class Run:
    """Its best point can be had however it ends."""

    def __init__(
        self, configuration: Configuration, problem: Problem, budget: int, seed: int
    ) -> None:
        self.configuration = configuration
        self.problem = problem
        self.budget = budget
        self.seed = seed
        self._evaluator: Evaluator | None = None
        self._seconds = 0.0

    def execute(self, stop_after: int | None = None) -> None:
        """An exception in the objective or the solver reaches the caller."""
        solver = self.configuration.solver
        problem = self.problem
        compiled_solver = solver.built_in and not solver.libraries
        runs_python = not (compiled_solver and isinstance(problem.model, CompiledModel))
        codes = [*solver.codes, *problem.codes]
        with fresh_start(codes, self.seed) if runs_python else nullcontext():
            allowed = min(self.budget, stop_after or self.budget)
            evaluator = Evaluator(problem, allowed, noise_seed=self.seed % 2**62)
            evaluator.budget = self.budget  # by which a solver in Python plans
            self._evaluator = evaluator
            started = _solver_clock()
            try:
                search(self.configuration, evaluator, self.seed)
            finally:
                self._seconds = _solver_clock() - started

    @property
    def outcome(self) -> Outcome:
        if self._evaluator is None:
            return Outcome()
        return outcome_of(self.problem, self._evaluator, self._seconds)


def run_trial(configuration: Configuration, problem: Problem, budget: int, seed: int) -> Outcome:
    run = Run(configuration, problem, budget, seed)
    run.execute()
    return run.outcome
