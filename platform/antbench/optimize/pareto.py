"""`antbench.pareto`: the front of a Python function that returns several objectives."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from antbench.config.solve import SolveRequest
from antbench.optimize.front import ParetoFront
from antbench.optimize.run import checked_solver, solve_problem
from antbench.optimize.scipy_compat import WithArguments, variables_table
from antbench.storage.journals.checkpoint import is_checkpoint, read_checkpoint
from antbench_core.arrays import Vector
from antbench_core.errors import InputError, located
from antbench_core.user_code.returned import as_numbers
from antbench_solvers.registry import SolverLike
from antbench_suites.external.conversion import objectives_of
from antbench_suites.problem_files.definition import define_problem
from antbench_suites.problem_files.starts import with_start
from antbench_suites.problems.problem import Problem

_FIRST_TRIES = 30  # where designs may fail

_First = tuple[tuple[float, ...], tuple[float, ...]]  # a point and its objectives


@dataclass(frozen=True)
class _Objectives:
    """Calls the user's function, except at the first point, whose values told how many it gives."""

    function: Callable[[Any], Any]
    first: _First

    def __call__(self, x: Any) -> Vector:
        point, known = self.first
        if x[0] == point[0] and tuple(x) == point:  # the first test spares a slow copy
            return np.array(known)
        values = as_numbers(self.function(x), "the function")
        if values.size == len(known):
            return values
        if values.size == 1 and not math.isfinite(values[0]):  # one NaN may stand for all
            return np.full(len(known), values[0])
        raise InputError(f"the function returned {values.size} numbers, and {len(known)} before.")


def _logged_first(checkpoint: Path | None) -> _First | None:
    if checkpoint is None or not is_checkpoint(checkpoint):
        return None
    with located(checkpoint), checkpoint.open("rb") as file:
        header, logged = read_checkpoint(file)
    for design, answer in logged.entries:
        if design.number == 1 and not answer.failure and header["run"].get("use of --front"):
            return tuple(design.point.tolist()), tuple(
                answer.out[: len(header["objectives"])].tolist()
            )
    return None


def _first_evaluation(
    function: Callable[[Any], Any], space: Problem, request: SolveRequest
) -> _First:
    """Evaluates the user's first point, or else a random one. It becomes the run's first."""
    rng = np.random.default_rng(request.seed)
    for attempt in range(_FIRST_TRIES):
        drawn = [
            rng.choice(item.codes) if item.values else rng.uniform(item.low, item.high)
            for item in space.variables
        ]
        point = np.array(space.start if space.start and not attempt else drawn)
        try:
            values = as_numbers(function(point.copy()), "the function")
        except Exception:
            if request.on_error != "skip" or attempt == _FIRST_TRIES - 1:
                raise
            continue
        if values.size > 1:
            return tuple(point.tolist()), tuple(values.tolist())
        if np.isfinite(values).all():
            break
    raise InputError("the function must return two or more objectives. For one, use minimize.")


def _directions(maximize: Any, count: int) -> tuple[bool, ...]:
    given = np.ravel(maximize).tolist()
    if len(given) not in (1, count) or not all(isinstance(item, bool) for item in given):
        raise InputError(
            f"maximize: give True or False, or one for each of the {count} objectives."
        )
    return tuple(given * (count // len(given)))


def pareto(
    fun: Callable[..., Any] | Sequence[Callable[..., Any]],
    bounds: Any,
    constraints: Any = (),
    *,
    maximize: bool | Sequence[bool] = False,
    x0: Any = None,
    args: Any = (),
    integrality: Any = None,
    solver: SolverLike = "auto",
    budget: int | str = "1000d",
    seed: int = 0,
    workers: int | None = None,
    address: str | None = None,
    max_time: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    on_error: str = "raise",
) -> ParetoFront:
    """Finds the Pareto front of a Python function with several objectives.

    An exception or Ctrl-C reaches the caller, with the front so far as its `solution`.

    Args:
        fun: Takes an array, and returns two or more numbers. Or a list with a function for each.
        bounds: As in `minimize`.
        constraints: As in `minimize`.
        maximize: Whether to maximise all the objectives, or each of them.
        x0: The first point.
        args: Further arguments of `fun`.
        integrality: For each variable, whether it is a whole number.
        solver: A SPEC or a function, as in `solve`.
        budget: As in `minimize`.
        seed: The seed of all random choices.
        workers: As in `solve`.
        address: As in `solve`.
        max_time: As in `solve`.
        checkpoint: As in `solve`.
        on_error: As in `solve`.

    >>> front = antbench.pareto(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], budget=300)
    >>> front.x[[0, -1], 0].round(1) + 0, front.fun.shape[1]
    (array([0., 2.]), 2)
    """
    args = args if isinstance(args, tuple) else (args,)
    functions: list[Any] = list(fun) if isinstance(fun, list | tuple) else [fun]
    if not functions or not all(map(callable, functions)):
        raise InputError("fun: expected a function, or a list of them. For a problem, use solve.")
    functions = [WithArguments(item, args) if args else item for item in functions]
    keys: dict[str, Any] = {
        "name": "the function",
        "variables": variables_table(bounds, integrality, x0),
    }
    space = define_problem({**keys, "minimize": ["0", "0"]}, Path()).with_front()
    request = SolveRequest(
        space,
        solver=solver,
        budget=budget,
        seed=seed,
        workers=workers,
        address=address,
        max_time=max_time,
        checkpoint=checkpoint,
        on_error=on_error,
        quiet=True,
    )
    checked_solver(request.solver, space)  # so that bad input costs no evaluation
    space.budget_from(request.budget)
    first = None
    if len(functions) == 1:
        first = _logged_first(request.checkpoint)
        if first is None or len(first[0]) != space.dim:
            first = _first_evaluation(functions[0], space, request)
        functions = objectives_of(_Objectives(functions[0], first), len(first[1]))
    keys |= {"minimize": functions, "constraints": () if constraints is None else constraints}
    problem = define_problem(keys, Path(), reusable=False)
    problem = problem.updated(
        maximize=_directions(maximize, len(functions)), on_error=request.on_error
    )
    front = solve_problem(
        (with_start(problem, first[0]) if first else problem).with_front(), request
    )
    assert isinstance(front, ParetoFront)
    return front
