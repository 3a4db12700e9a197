"""One run of one solver: a pure function of solver, settings, problem, budget and seed."""

import math
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field

import numpy as np

from antbench_core.compiling import Matrix
from antbench_solvers.evaluation.evaluator import Evaluator, RunOver, state_of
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
    front: Matrix | None = None
    failure: str = ""


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Code that draws from the global generators stays repeatable, and leaves them as they were."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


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
    )


def prepare(configuration: Configuration, problem: Problem) -> None:
    """Loads all compiled code that the pair needs, so that no trial is timed with that."""
    configuration.solver.load()
    Evaluator(problem, budget=1)


def run_trial(configuration: Configuration, problem: Problem, budget: int, seed: int) -> Outcome:
    """An exception in the objective or the solver reaches the caller."""
    solver = configuration.solver
    compiled_solver = solver.built_in and not solver.libraries
    runs_python = not (compiled_solver and isinstance(problem.model, CompiledModel))
    evaluator = Evaluator(problem, budget, noise_seed=seed % 2**62)
    with _seeded_globals(seed) if runs_python else nullcontext():
        started = time.perf_counter()
        search(configuration, evaluator, seed)
        seconds = time.perf_counter() - started
    return outcome_of(problem, evaluator, seconds)
