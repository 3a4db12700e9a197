"""The only way to the objective. It owns the budget, the best point and the trace.

Solvers get one number for a point, its score, and compare scores alone. That is the shared mechanism for constraints:
a feasible point scores its cost, an infeasible one scores above every feasible one and by its violation, and NaN scores
infinity. Discrete variables are rounded here, so any solver can treat them as real.
"""

import math

from antbench_solvers.core.draws import counted_normal
from antbench_solvers.core.state import Run
from antbench_solvers.core.trace import record_improvement
from antbench_suites.compiling import Vector, step
from antbench_suites.python_calls import call_kernel, check_signals
from antbench_suites.scalarizing import scalarize

INFEASIBLE = 1e100  # scores from here up belong to infeasible points
FRE_TOLERANCE = 1e-12


@step
def _decode(run: Run, x: Vector) -> None:
    point, floor, ceiling = run.point, run.floor, run.ceiling
    for i in range(point.size):
        point[i] = min(x[i], ceiling[i]) if x[i] >= floor[i] else floor[i]
    if run.codes.size:
        levels, codes, code_starts = run.levels, run.codes, run.code_starts
        for i in range(point.size):
            if levels[i]:
                point[i] = codes[code_starts[i] + min(int(point[i] + 0.5), levels[i] - 1)]


@step
def row_shortfall(run: Run, x: Vector, row: int) -> float:
    """How far the nearest candidate column is from serving an FRE row."""
    columns, thresholds, shortfall = run.columns, run.thresholds, math.inf
    for entry in range(run.starts[row], run.starts[row + 1]):
        shortfall = min(shortfall, thresholds[entry] - x[columns[entry]])
    return shortfall if shortfall > FRE_TOLERANCE else 0.0


@step
def _violation(run: Run) -> float:
    total, out = 0.0, run.out
    for index in range(run.objectives, out.size):
        if not out[index] <= 0:
            total += out[index]
    for row in range(run.starts.size - 1):
        total += row_shortfall(run, run.point, row)
    return math.inf if math.isnan(total) else total


@step
def _keep_as_best(run: Run, cost: float, violation: float) -> None:
    run.best_cost, run.best_violation = cost, violation
    point, best_point, out, best_out = run.point, run.best_point, run.out, run.best_out
    for i in range(point.size):
        best_point[i] = point[i]
    for i in range(out.size):
        best_out[i] = out[i]
    if violation == 0:
        record_improvement(run)
        if run.stop_at_threshold and cost - run.least_cost <= run.threshold:
            run.done = True


@step
def evaluate(run: Run, x: Vector) -> float:
    """The score of x, clipped to the bounds. Once `run.done`, nothing is evaluated and the score is infinite."""
    if run.done:
        return math.inf
    run.evaluations += 1
    run.done = run.evaluations >= run.budget
    if run.evaluations % 256 == 0:
        check_signals()
    _decode(run, x)
    if run.noise_seed >= 0:
        run.work[-1] = counted_normal(run.noise_seed, run.evaluations)
    call_kernel(run.kernel, run.point, run.data, run.work, run.out)
    cost = scalarize(run.terms, run.out)
    violation = _violation(run) if run.constrained else 0.0
    run.feasible_evaluations += violation == 0
    if math.isnan(cost):
        return math.inf
    if violation < run.best_violation or (violation == run.best_violation and not cost >= run.best_cost):
        _keep_as_best(run, cost, violation)
    if violation > 0:
        return min(max(violation, 1e-20), 1e30) * (INFEASIBLE * 1e21)
    return min(cost, INFEASIBLE / 2) if run.constrained else cost


@step
def is_feasible(run: Run, x: Vector) -> bool:
    """Checks the constraints alone. That is counted apart, and not against the budget."""
    if not run.constrained:
        return True
    run.constraint_evaluations += 1
    _decode(run, x)
    call_kernel(run.kernel, run.point, run.constraint_data, run.work, run.out)
    return _violation(run) == 0
