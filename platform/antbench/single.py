"""One run, in this process: no Ray, no store."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from antbench.execution.compiling_ahead import compiling_ahead
from antbench.options.functions import takes
from antbench.options.single_run import SolveRequest
from antbench.solution import Solution, as_solution
from antbench_solvers.interface.running import Outcome, run_trial
from antbench_solvers.registry import SolverLike, configure
from antbench_suites.catalog import get_problem
from antbench_suites.problem_files.definition import define_problem
from antbench_suites.problems.problem import Problem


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
