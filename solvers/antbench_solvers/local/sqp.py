"""SciPy's SLSQP on the real variables of a constrained problem, reading each constraint's own value."""

import warnings

import numpy as np

from antbench_solvers.core.evaluator import Evaluator
from antbench_suites.compiling import Indices, Vector

_DIFFERENCE = 1e-8
_MARGIN = 1e-10  # SLSQP ends on a boundary give or take rounding, so it aims this far inside


class _Undefined(Exception):
    """The problem has no finite value at a point."""


def sqp(evaluate: Evaluator, x: Vector, free: Indices, iterations: int) -> float:
    """Leaves the best point that it saw in x, and returns its score.

    It minimises a bound t on every term of the objective, which keeps a minimax problem smooth.
    """
    from scipy.optimize import minimize

    run, start = evaluate.run, x.copy()
    low, widths = evaluate.lower[free], (evaluate.upper - evaluate.lower)[free]
    best, seen = np.inf, {}

    def outputs(unit: Vector) -> Vector:
        nonlocal best
        if unit.tobytes() not in seen:
            point = start.copy()
            point[free] = low + widths * unit
            if (score := evaluate(point)) < best:
                x[:], best = point, score
            terms = run.terms[:, 1] * run.out[run.terms[:, 0].astype(int)] + run.terms[:, 2]
            seen[unit.tobytes()] = np.concatenate([terms, run.out[run.objectives :]])
        if not np.isfinite(values := seen[unit.tobytes()]).all():
            raise _Undefined
        return values

    def slopes(unit: Vector) -> Vector:
        steps = np.where(unit + _DIFFERENCE > 1, -_DIFFERENCE, _DIFFERENCE)
        return np.array([(outputs(unit + move) - outputs(unit)) / move.sum() for move in np.diag(steps)]).T

    try:
        unit = np.clip((start[free] - low) / widths, 0, 1)
        is_term = np.arange(outputs(unit).size) < len(run.terms)
        scales = np.linalg.norm(slopes(unit), axis=1)
        movable = is_term | (scales > 0)
        if (outputs(unit)[~movable] > 0).any() or not scales[is_term].any():
            return best
        scales[is_term] = scales[is_term].max()
        is_term, scales = is_term[movable], scales[movable]
        origin = np.where(is_term, outputs(unit)[: len(run.terms)].max(), -_MARGIN * scales)
        room = {
            "type": "ineq",
            "fun": lambda v: is_term * v[-1] - (outputs(v[:-1].clip(0, 1))[movable] - origin) / scales,
            "jac": lambda v: np.column_stack([-slopes(v[:-1].clip(0, 1))[movable] / scales[:, None], is_term]),
        }
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="scipy")
            minimize(
                lambda v: v[-1], np.append(unit, 0.0), jac=lambda v: np.eye(v.size)[-1], method="SLSQP",
                bounds=[(0, 1)] * unit.size + [(None, None)], constraints=room,
                options={"maxiter": iterations, "ftol": _MARGIN / 10},
            )  # fmt: skip
    except _Undefined:
        pass
    return best
