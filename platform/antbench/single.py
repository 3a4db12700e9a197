"""One run, in this process: no Ray, no store."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from antbench_solvers.core.trial import Outcome, prepare, run_trial
from antbench_solvers.registry import SolverLike, configure
from antbench_suites.catalog import get_problem
from antbench_suites.errors import InputError, located
from antbench_suites.files.numbers import parse_budget, parse_count
from antbench_suites.files.problem_file import define_problem
from antbench_suites.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Solution:
    """The best point of a run. `x`, `fun`, `nfev`, `success` and `message` are as in SciPy.

    `x` is an array, or a list if some variable has labels. `slack` is how far each constraint is from being violated.
    """

    x: Any
    fun: float
    nfev: int
    success: bool
    message: str
    error: float
    violation: float
    feasible_evaluations: int
    constraint_evaluations: int
    variables: dict[str, Any]
    slack: list[tuple[str, float]]
    objectives: list[float]
    seconds: float


def as_solution(problem: Problem, outcome: Outcome) -> Solution:
    if outcome.x is None:
        message = "no point had a value: the objective was NaN everywhere"
    elif outcome.violation > 0:
        message = "found no feasible point; this is the least infeasible one"
    else:
        message = "reached the best known value" if outcome.error <= problem.threshold else "finished"
    values = outcome.x or [math.nan] * problem.dim
    return Solution(
        x=values if any(isinstance(value, str) for value in values) else np.array(values, dtype=float),
        fun=outcome.best_f,
        nfev=outcome.evaluations,
        success=outcome.violation == 0,
        message=message,
        error=outcome.error,
        violation=outcome.violation,
        feasible_evaluations=outcome.feasible_evaluations,
        constraint_evaluations=outcome.constraint_evaluations,
        variables={variable.name: value for variable, value in zip(problem.variables, values, strict=True)},
        slack=[(name, 0.0 - value) for name, value in zip(problem.constraints, outcome.constraints, strict=False)],
        objectives=outcome.objectives,
        seconds=outcome.seconds,
    )


def run_once(problem: Problem, solver: SolverLike, budget: int | str | None, seed: int) -> Outcome:
    configuration = configure(solver)
    if reason := configuration.refusal(problem):
        raise InputError(f"{configuration.spec} cannot run on {problem.name}: {reason}.")
    with located("budget"):
        evaluations = problem.budget if budget is None else parse_budget(budget, problem.dim)
    with located("seed"):
        seed = parse_count(seed, 0)
    prepare(configuration, problem)
    return run_trial(configuration, problem, evaluations, seed)


def solve(
    problem: str | Path | Problem,
    *,
    solver: SolverLike = "auto",
    dim: int | None = None,
    instance: int | None = None,
    budget: int | str | None = None,
    seed: int = 0,
) -> Solution:
    """Runs one solver once on a problem: a name, a problem file or a Problem.

    >>> round(solve("fre-aco/p2", solver="fre-aco").fun, 4)
    0.8197
    """
    found = problem if isinstance(problem, Problem) else get_problem(problem, dim=dim, instance=instance)
    return as_solution(found, run_once(found, solver, budget, seed))


def minimize(
    fun: Callable[[Any], Any],
    bounds: Any,
    *,
    constraints: Sequence[Callable[[Any], Any]] = (),
    solver: SolverLike = "auto",
    budget: int | str = "1000d",
    seed: int = 0,
) -> Solution:
    """Minimises `fun(x)` within `bounds`, subject to `g(x) <= 0` for each g in `constraints`.

    An exception or Ctrl-C in these functions reaches the caller.

    >>> minimize(lambda x: (x[0] - 2) ** 2, [(-5, 5)], budget=200).x.round(4)
    array([2.])
    """
    keys = {"name": "the function", "minimize": fun, "bounds": bounds, "constraints": constraints}
    return solve(define_problem(keys, Path(), reusable=False), solver=solver, budget=budget, seed=seed)


def problem(name: str, **keys: Any) -> Problem:
    """A problem from the keys of a problem file. Objectives and constraints may be Python functions.

    >>> problem("cup", minimize="(r - 1)^2", variables={"r": {"low": 0, "high": 3}}).evaluate([3])
    4.0
    """
    return define_problem({"name": name, **keys}, Path())
