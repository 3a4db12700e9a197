"""One run of one solver: a pure function of solver, settings, problem, budget and seed."""

import math
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field

import numpy as np

from antbench_solvers.core.evaluator import Evaluator, Finished, Record
from antbench_solvers.core.solver import Configuration
from antbench_suites.compiling import Matrix
from antbench_suites.model import CompiledModel
from antbench_suites.problem import Problem
from antbench_suites.variables import Value


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Values are in the user's sign. `error` is NaN if the optimum is unknown or nothing feasible was found."""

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
    """Python code that draws from the global generators stays repeatable, and leaves them as they were."""
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def search(configuration: Configuration, evaluator: Evaluator, seed: int) -> None:
    with suppress(Finished):
        configuration.solver.search(evaluator, np.random.default_rng(seed), **configuration.settings)


def _outcome(problem: Problem, record: Record, seconds: float) -> Outcome:
    found, objectives = not math.isnan(record.cost), len(problem.maximize)
    outputs = record.outputs.tolist() if found else []
    return Outcome(
        best_f=problem.sign * record.cost + problem.bias,
        error=record.cost - problem.least_cost if record.violation == 0 else math.nan,
        violation=record.violation,
        x=problem.decode(record.point) if found else None,
        objectives=outputs[:objectives] if objectives > 1 else [],
        constraints=outputs[objectives:],
        evaluations=record.evaluations,
        feasible_evaluations=record.feasible_evaluations,
        constraint_evaluations=record.constraint_evaluations,
        seconds=seconds,
        trace=record.trace,
        front=record.front,
    )


def prepare(configuration: Configuration, problem: Problem) -> None:
    """Loads all compiled code that the pair needs."""
    configuration.solver.load()
    Evaluator(problem, 1).record()


def run_trial(configuration: Configuration, problem: Problem, budget: int, seed: int) -> Outcome:
    """An exception in the objective or the solver reaches the caller."""
    solver = configuration.solver
    compiled = solver.built_in and not solver.libraries and isinstance(problem.model, CompiledModel)
    evaluator = Evaluator(problem, budget, seed % 2**62)
    with nullcontext() if compiled else _seeded_globals(seed):
        started = time.perf_counter()
        search(configuration, evaluator, seed)
        seconds = time.perf_counter() - started
    return _outcome(problem, evaluator.record(), seconds)
