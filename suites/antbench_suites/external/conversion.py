"""Problems of pymoo, pygmo and ioh, as ours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from antbench_core.arrays import Vector
from antbench_core.errors import InputError
from antbench_core.names import fold
from antbench_suites.external.adapters import Description, describer_for
from antbench_suites.problem_files.definition import define_problem
from antbench_suites.problems.model import OneOfSeveral
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.tolerances import DEFAULT_TOLERANCE

_DECIDED_BY_THE_OBJECT = {"minimize", "maximize", "constraints", "variables", "bounds", "fre"}


class _Shared:
    """One call of the library gives all the outputs at a point, which are asked for in order."""

    def __init__(self, outputs: Callable[[Any], Vector]) -> None:
        self._outputs = outputs
        self._last: tuple[object, Vector] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Shared, (self._outputs,)  # what was last asked is no part of the problem

    def at(self, x: Any, *, afresh: bool) -> Vector:
        values = x.tobytes() if type(x) is np.ndarray and x.dtype == float else list(x)
        if afresh or self._last is None or self._last[0] != values:
            self._last = values, self._outputs(x)
        return self._last[1]


@dataclass(frozen=True)
class _Objective(OneOfSeveral):
    shared: _Shared
    index: int

    def __call__(self, _point: Any, /) -> float:
        return float(self.shared.at(_point, afresh=self.index == 0)[self.index])

    def joined(self, objectives: Sequence[object]) -> Callable[[Any], Vector] | None:
        count, at = len(objectives), self.shared.at
        if list(objectives) != [_Objective(self.shared, index) for index in range(count)]:
            return None
        return lambda x: at(x, afresh=True)[:count]


@dataclass(frozen=True)
class _Constraints:
    shared: _Shared
    first: int

    def __call__(self, _point: Any, /) -> Vector:
        return self.shared.at(_point, afresh=False)[self.first :]


def objectives_of(outputs: Callable[[Any], Vector], count: int) -> list[Callable[[Any], float]]:
    """Returns a function for each objective. Called in order, they call `outputs` once."""
    shared = _Shared(outputs)
    return [_Objective(shared, index) for index in range(count)]


def _keys(description: Description) -> dict[str, Any]:
    shared = _Shared(description.outputs)
    objectives = [_Objective(shared, index) for index in range(description.objectives)]
    keys: dict[str, Any] = {
        "name": description.name,
        "maximize" if description.maximize else "minimize": objectives,
        "variables": description.variables,
    }
    if description.ranges:
        lower, upper = np.array(description.ranges).T
        function = _Constraints(shared, description.objectives)
        keys["constraints"] = [SimpleNamespace(fun=function, lb=lower, ub=upper)]  # as SciPy's
    if description.optimum is not None and math.isfinite(description.optimum):
        keys["optimum"] = description.optimum
    return keys


def is_external(source: object) -> bool:
    return describer_for(source) is not None


def problem_from(source: object, **keys: Any) -> Problem:
    """Takes a problem of pymoo, pygmo or ioh, for `solve`, `run` and `tune`.

    Its bounds, integers, objectives, direction and constraints carry over, and so does the
    optimum of a single objective if the library has one.

    Args:
        source: A pymoo `Problem`, a `pygmo.problem` or what one is made of, or an ioh problem.
        keys: Further keys of `problem`, such as `name`, `budget`, `optimum` and
            `equality_tolerance`.

    Raises:
        InputError: It is none of those, or its bounds are not finite.

    >>> import pygmo
    >>> valley = antbench.problem_from(pygmo.rosenbrock(3), name="valley")
    >>> valley.dim, valley.optimum, valley.evaluate([0, 0, 0])
    (3, 0.0, 2.0)
    """
    describe = describer_for(source)
    if describe is None:
        raise InputError(f"expected a problem of pymoo, pygmo or ioh, not {source!r:.60}.")
    if taken := sorted(set(map(fold, keys)) & _DECIDED_BY_THE_OBJECT):
        raise InputError(f"{taken[0]} comes from the library's problem: leave it out.")
    description = describe(source)
    if type(source).__module__.startswith("pymoo.problems"):  # benchmarks keep their own rule
        keys = {"equality_tolerance": DEFAULT_TOLERANCE.absolute} | keys
    given = {key: value for key, value in (_keys(description) | keys).items() if value is not None}
    problem = define_problem(given, Path())
    is_theirs = problem.optimum is not None and "optimum" not in keys
    return problem.updated(
        instance=description.instance,
        source=description.library if is_theirs else problem.source,
    )
