"""`solve`, `minimize` and `problem`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from antbench.config.functions import takes
from antbench.config.solve import SolveRequest
from antbench.optimize.run import problem_of, solve_problem
from antbench.optimize.scipy_compat import WithArguments, also_a_method, variables_table
from antbench.optimize.solution import Solution
from antbench_solvers.registry import SolverLike
from antbench_suites.problem_files.definition import define_problem
from antbench_suites.problems.problem import Problem


@takes(SolveRequest)
def solve(request: SolveRequest) -> Solution:
    """Runs one solver once on a problem.

    It returns a `ParetoFront` instead with `front`, or on a problem of a suite for fronts.

    An exception or Ctrl-C reaches the caller, with the best point so far as its `solution`.

    >>> round(antbench.solve("fre-aco/p2", solver="fre-aco").fun, 4)
    0.8197
    """
    return solve_problem(problem_of(request), request)  # type: ignore[return-value]


@also_a_method
def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    x0: Any = None,
    args: Any = (),
    constraints: Any = (),
    integrality: Any = None,
    callback: Callable[..., Any] | None = None,
    solver: SolverLike = "auto",
    budget: int | str = "1000d",
    seed: int = 0,
    workers: int | None = None,
    address: str | None = None,
    max_time: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    on_error: str = "raise",
) -> Solution:
    """Minimises a Python function. It also serves as the `method` of `scipy.optimize.minimize`.

    An exception or Ctrl-C reaches the caller, with the best point so far as its `solution`.

    Args:
        fun: Takes an array, and returns one number.
        bounds: A `(low, high)` pair for each variable, or SciPy's `Bounds`.
        x0: The first point.
        args: Further arguments of `fun`.
        constraints: Functions g of the same array, which give one number or several and hold where
            g <= 0; or SciPy's `LinearConstraint`, `NonlinearConstraint` and dicts, with SciPy's
            signs. An equality holds within 1e-6, or more closely if its terms are small.
        integrality: For each variable, whether it is a whole number.
        callback: As in `solve`.
        solver: A SPEC or a function, as in `solve`.
        budget: The most evaluations: a count, or a multiple of the dimension such as "1000d".
            Or CPU time, such as "10s".
        seed: The seed of all random choices.
        workers: As in `solve`.
        address: As in `solve`.
        max_time: As in `solve`.
        checkpoint: As in `solve`.
        on_error: As in `solve`.

    >>> antbench.minimize(lambda x: (x[0] - 2) ** 2, [(-5, 5)], budget=200).x.round(4)
    array([2.])
    """
    args = args if isinstance(args, tuple) else (args,)
    keys = {
        "name": "the function",
        "minimize": WithArguments(fun, args) if args else fun,
        "constraints": () if constraints is None else constraints,
    }
    if x0 is None and integrality is None:
        keys["bounds"] = bounds
    else:
        keys["variables"] = variables_table(bounds, integrality, x0)
    return solve(
        define_problem(keys, Path(), reusable=False),
        solver=solver,
        budget=budget,
        seed=seed,
        callback=callback,
        workers=workers,
        address=address,
        max_time=max_time,
        checkpoint=checkpoint,
        on_error=on_error,
        quiet=True,
    )


def problem(name: str, **keys: Any) -> Problem:
    """Defines a problem of your own, for `solve`, `run` and `tune`.

    Args:
        name: Its name in results.
        keys: Those of a problem file: `minimize` or `maximize`, `constraints`, one of `variables`,
            `bounds` and `fre`, and `budget`, `optimum`, `threshold`, `equality_tolerance`, `goals`,
            `simulation`, `files`, `on_error`, `timeout` and `noisy`. Objectives and constraints may
            be formulas or Python functions.

    >>> cup = antbench.problem("cup", minimize="(r - 1)^2", variables={"r": {"low": 0, "high": 3}})
    >>> cup.evaluate([3])
    4.0
    """
    return define_problem({"name": name, **keys}, Path())
