"""SciPy's SLSQP on the real variables of a constrained problem, from each constraint's own value.

It minimises a bound t on every term of the objective, which keeps a minimax problem smooth. Its
variables are v = (u, t), where u is the point scaled to the unit box.
"""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from antbench_core.compiling import Indices, Matrix, Vector
from antbench_solvers.evaluation.evaluator import Evaluator, announce_rows

_DIFFERENCE = 1e-8
_MARGIN = 1e-10  # SLSQP ends on a boundary give or take rounding, so it aims this far inside


class _Undefined(Exception):
    """The problem has no finite value at a point."""


class _UnitProblem:
    """The terms and then the constraints, as functions of u. No point is evaluated twice."""

    def __init__(self, evaluate: Evaluator, x: Vector, free: Indices) -> None:
        self.evaluate = evaluate
        self.free = free
        self.lower = evaluate.lower[free]
        self.widths = (evaluate.upper - evaluate.lower)[free]
        self.start = np.clip((x[free] - self.lower) / self.widths, 0, 1)
        self.best = x
        self.best_score = np.inf
        self.terms = 0
        self.seen: dict[bytes, Vector] = {}

    def _point(self, u: Vector) -> Vector:
        point = self.best.copy()
        point[self.free] = self.lower + self.widths * u
        return point

    def _look_at(self, u: Vector) -> None:
        if u.tobytes() not in self.seen:
            point = self._point(u)
            outputs = self.evaluate.outputs(point)
            if outputs.score < self.best_score:
                self.best[:] = point
                self.best_score = outputs.score
            self.terms = outputs.terms.size
            self.seen[u.tobytes()] = np.concatenate([outputs.terms, outputs.constraints])

    def values(self, u: Vector) -> Vector:
        self._look_at(u)
        values = self.seen[u.tobytes()]
        if not np.isfinite(values).all():
            raise _Undefined
        return values

    def jacobian(self, u: Vector) -> Matrix:
        steps = np.where(u + _DIFFERENCE > 1, -_DIFFERENCE, _DIFFERENCE)
        self.values(u)
        unseen = [near for near in u + np.diag(steps) if near.tobytes() not in self.seen]
        announce_rows(self.evaluate, list(map(self._point, unseen)))
        for near in unseen:  # all that were announced, also after one without a value
            self._look_at(near)
        columns = [(self.values(u + h) - self.values(u)) / h.sum() for h in np.diag(steps)]
        return np.array(columns).T


def _minimize_bound(problem: _UnitProblem, iterations: int) -> None:
    from scipy.optimize import minimize

    first = problem.values(problem.start)
    is_term = np.arange(first.size) < problem.terms
    scales = np.linalg.norm(problem.jacobian(problem.start), axis=1)
    movable = is_term | (scales > 0)
    if (first[~movable] > 0).any() or not scales[is_term].any():
        return
    scales[is_term] = scales[is_term].max()
    scales = scales[movable]
    is_term = is_term[movable]
    origin = np.where(is_term, first[: problem.terms].max(), -_MARGIN * scales)

    def room(v: Vector) -> Any:
        values = problem.values(v[:-1].clip(0, 1))[movable]
        return is_term * v[-1] - (values - origin) / scales

    def room_jacobian(v: Vector) -> Matrix:
        slopes = problem.jacobian(v[:-1].clip(0, 1))[movable]
        return np.column_stack([-slopes / scales[:, None], is_term])

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="scipy")
        minimize(
            lambda v: v[-1],
            x0=np.append(problem.start, 0.0),
            jac=lambda v: np.eye(v.size)[-1],
            method="SLSQP",
            bounds=[(0, 1)] * problem.start.size + [(None, None)],
            constraints={"type": "ineq", "fun": room, "jac": room_jacobian},
            options={"maxiter": iterations, "ftol": _MARGIN / 10},
        )


def sqp(evaluate: Evaluator, x: Vector, free: Indices, *, iterations: int) -> float:
    """Leaves the best point that it saw in x, and returns its score."""
    problem = _UnitProblem(evaluate, x, free)
    with suppress(_Undefined):
        _minimize_bound(problem, iterations)
    return problem.best_score
