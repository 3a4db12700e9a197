"""Whether the best point's value was luck, and what it is on average."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from antbench_core.compiling import Entry, Matrix, Vector
from antbench_solvers.evaluation.scoring import violation_of
from antbench_solvers.evaluation.state import Run
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.scalarizing import scalar_value

LEAST_BUDGET = 20  # a shorter run is checked only if the user says that it has noise

_MOST_DRAWS = 50
_ATTEMPTS = 3  # where designs may fail
_SAME = 1e-9  # relative; sums come out otherwise with another number of threads
_NUDGE = 1e-12  # relative
_SAME_AFTER_A_NUDGE = 1e-6


def reserve_of(budget: int) -> int:
    """The evaluations that an estimate takes."""
    return min(max(budget // 10, 2), _MOST_DRAWS, budget - 1)


def _nudged(problem: Problem, point: Vector, times: int) -> Vector | None:
    """Another design, which without noise gives the same. None if no variable is real."""
    for index, variable in enumerate(problem.variables):
        if variable.kind == "real" and variable.low < variable.high:
            step = times * _NUDGE * max(abs(point[index]), _NUDGE * (variable.high - variable.low))
            nudged = point.copy()
            nudged[index] += step if point[index] + step <= variable.high else -step
            return nudged
    return None


class Estimate(NamedTuple):
    out: Vector
    draws: int
    standard_error: float


class NoiseCheck:
    """`draw` evaluates a point once more. It gives None if that fails, or may not be done."""

    def __init__(self, problem: Problem, draw: Callable[[Vector], Vector | None]) -> None:
        self._problem = problem
        self._draw = draw
        self._draws: list[Vector] = []

    def _repeat(self, point: Vector) -> None:
        if (out := self._draw(point)) is not None:
            self._draws.append(out)

    def finds_noise(self, point: Vector, out: Vector, scales: Vector) -> bool:
        """`scales` has a typical size for each output."""
        if self._problem.has_noise:
            return True
        attempts = (self._differs(point, out, scales, n) for n in range(1, _ATTEMPTS + 1))
        return next((differs for differs in attempts if differs is not None), False)

    def _differs(self, point: Vector, out: Vector, scales: Vector, attempt: int) -> bool | None:
        if self._problem.is_simulated:  # which simulates no design twice, unless it has noise
            nudged = _nudged(self._problem, point, attempt)
            if nudged is None:
                return False
            if (nearby := self._draw(nudged)) is None:
                return None
            if np.allclose(nearby, out, rtol=_SAME_AFTER_A_NUDGE, atol=_SAME * scales):
                return False
        self._repeat(point)
        if not self._draws:
            return None
        return not np.allclose(self._draws[0], out, rtol=_SAME, atol=0)

    def estimate(self, point: Vector, goes_on: Callable[[], bool]) -> Estimate | None:
        """From fresh draws alone: the one that made the point the best is no fair sample."""
        while goes_on():
            self._repeat(point)
        if not self._draws:
            return None
        costs = [scalar_value(self._problem.scalar_terms, out) for out in self._draws]
        count = len(costs)
        with np.errstate(invalid="ignore"):
            error = float(np.std(costs, ddof=1)) / math.sqrt(count) if count > 1 else math.nan
        draws = np.array(self._draws)
        is_steady = (draws == draws[0]).all(axis=0)  # a mean could round a 0 up to a violation
        return Estimate(np.where(is_steady, draws[0], draws.mean(axis=0)), count, error)


@Entry
def _violation(run: Run, point: Vector, out: Vector) -> float:
    return violation_of(run, point, out)


def _no_better_than(trace: Matrix, cost: float) -> Matrix:
    worse = trace[trace[:, 1] > cost]
    evaluations = trace[min(len(worse), len(trace) - 1), 0]
    return np.vstack([worse[worse[:, 0] < evaluations], [evaluations, cost]])


def put_in_place(run: Run, estimate: Estimate) -> None:
    """Of the best point's lucky values, also in the trace."""
    run.best_out[:] = estimate.out
    run.assign("best_cost", scalar_value(run.terms, estimate.out))
    run.assign("best_violation", _violation(run, run.best_point, estimate.out))
    if run.best_violation:
        run.assign("trace_length", 0)
    elif run.trace_length:
        trace = _no_better_than(run.trace[: run.trace_length], run.best_cost)
        run.trace[: len(trace)] = trace
        run.assign("trace_length", len(trace))
