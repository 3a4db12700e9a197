"""One run, in this process: no Ray, no store."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from antbench.execution.compiling_ahead import compiling_ahead
from antbench.options.functions import takes
from antbench.options.single_run import SolveRequest
from antbench_solvers.interface.running import Outcome, run_trial
from antbench_solvers.registry import SolverLike, configure
from antbench_suites.catalog import get_problem
from antbench_suites.problem_files.definition import define_problem
from antbench_suites.problems.problem import Problem, beating_margin
from antbench_suites.problems.variables import Value


@dataclass(frozen=True, kw_only=True)
class Solution:
    """The best point of a run, as `solve` and `minimize` return it.

    Attributes:
        x: The point: an array, or a list if some variable has labels.
        fun: The objective there.
        nfev: The evaluations made.
        success: Whether the point is feasible and has a finite value.
        message: How the run ended.
        error: How much worse `fun` is than the best known value; NaN if there is none.
        violation: The sum of the constraints' excesses.
        feasible_evaluations: How many of the evaluated points were feasible.
        constraint_evaluations: Checks of the constraints alone.
        variables: The point, by the variables' names.
        slack: Each constraint, and how far it is from being violated.
        objectives: The value of each objective, if there are several.
        seconds: The solver's wall time.

    >>> solution = antbench.minimize(lambda x: abs(x[0] - 2), [(0, 5)], budget=300)
    >>> round(solution.variables["x1"], 3), solution.nfev, solution.success
    (2.0, 300, True)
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


def _message(problem: Problem, outcome: Outcome) -> str:
    if outcome.x is None:
        return "no point had a value: the objective was NaN everywhere"
    if outcome.violation > 0:
        return "found no feasible point; this is the least infeasible one"
    if problem.sign * outcome.best_f == math.inf:
        return "no point had a finite value: the objective was infinite or NaN everywhere"
    if math.isinf(outcome.best_f):
        return f"the objective is {outcome.best_f} at this point, so it has no finite optimum"
    if outcome.error < -beating_margin(problem.optimum, problem.threshold):
        known = "stated optimum" if problem.revision is None else "best known value"
        return (
            f"beat the {known} {problem.optimum:.10g} by {-outcome.error:.3g}: "
            "check that value and the model"
        )
    return "reached the best known value" if outcome.error <= problem.threshold else "finished"


def _as_point(problem: Problem, values: list[Value]) -> Any:
    if any(variable.labelled for variable in problem.variables):
        return values
    return np.array(values, dtype=float)


def as_solution(problem: Problem, outcome: Outcome) -> Solution:
    values = outcome.x or [math.nan] * problem.dim

    names = [variable.name for variable in problem.variables]
    excesses = zip(problem.constraints, outcome.constraints, strict=False)
    return Solution(
        x=_as_point(problem, values),
        fun=outcome.best_f,
        nfev=outcome.evaluations,
        success=outcome.violation == 0 and math.isfinite(outcome.best_f),
        message=_message(problem, outcome),
        error=outcome.error,
        violation=outcome.violation,
        feasible_evaluations=outcome.feasible_evaluations,
        constraint_evaluations=outcome.constraint_evaluations,
        variables=dict(zip(names, values, strict=True)),
        slack=[(name, 0.0 - excess) for name, excess in excesses],
        objectives=outcome.objectives,
        seconds=outcome.seconds,
    )


def as_problem(
    given: str | Path | Problem, *, dim: int | None = None, instance: int | None = None
) -> Problem:
    return given if isinstance(given, Problem) else get_problem(given, dim=dim, instance=instance)


def run_once(problem: Problem, solver: SolverLike, budget: int | str | None, seed: int) -> Outcome:
    configuration = configure(solver)
    configuration.check_runs_on(problem)
    evaluations = problem.budget_from(budget)
    with compiling_ahead(configuration.solver, problem):
        configuration.solver.load_libraries()
        return run_trial(configuration, problem, evaluations, seed)


@takes(SolveRequest)
def solve(request: SolveRequest) -> Solution:
    """Runs one solver once on a problem, in this process. An exception reaches the caller.

    >>> round(antbench.solve("fre-aco/p2", solver="fre-aco").fun, 4)
    0.8197
    """
    found = as_problem(request.problem, dim=request.dim, instance=request.instance)
    return as_solution(found, run_once(found, request.solver, request.budget, request.seed))


def minimize(
    fun: Callable[[Any], Any],
    bounds: Any,
    *,
    constraints: Sequence[Callable[[Any], Any]] = (),
    solver: SolverLike = "auto",
    budget: int | str = "1000d",
    seed: int = 0,
) -> Solution:
    """Minimises a Python function. An exception or Ctrl-C in it reaches the caller.

    Args:
        fun: Takes an array, and returns one number.
        bounds: A `(low, high)` pair for each variable, or SciPy's `Bounds`.
        constraints: Functions g of the same array. A constraint holds where g <= 0.
        solver: A SPEC or a function, as in `solve`.
        budget: The most evaluations: a count, or a multiple of the dimension such as "1000d".
        seed: The seed of all random choices.

    >>> antbench.minimize(lambda x: (x[0] - 2) ** 2, [(-5, 5)], budget=200).x.round(4)
    array([2.])
    """
    keys = {"name": "the function", "minimize": fun, "bounds": bounds, "constraints": constraints}
    defined = define_problem(keys, Path(), reusable=False)
    return solve(defined, solver=solver, budget=budget, seed=seed)


def problem(name: str, **keys: Any) -> Problem:
    """Defines a problem of your own, for `solve`, `run` and `tune`.

    Args:
        name: Its name in results.
        keys: Those of a problem file: `minimize` or `maximize`, `constraints`, one of `variables`,
            `bounds` and `fre`, and `budget`, `optimum`, `threshold`, `equality_tolerance` and
            `goals`. Objectives and constraints may be formulas or Python functions.

    >>> cup = antbench.problem("cup", minimize="(r - 1)^2", variables={"r": {"low": 0, "high": 3}})
    >>> cup.evaluate([3])
    4.0
    """
    return define_problem({"name": name, **keys}, Path())
