"""The convergence trace: (evaluations, cost) at improvements, thinned to a small size.

An improvement overwrites the one before it, unless that one was the last in its window of
evaluations (16 windows a decade) or the first to reach a target error (5 targets a decade, and the
problem's threshold). So the time to each target is exact, and so is the curve at the end of each
window.
"""

import math

from antbench_core.compiling import step
from antbench_solvers.evaluation.state import Run

WINDOWS_PER_DECADE = 16
TARGETS_PER_DECADE = 5
LOOSEST_TARGET = 1e8
TIGHTEST_TARGET = 1e-14
CAPACITY = 12 * WINDOWS_PER_DECADE + 22 * TARGETS_PER_DECADE + 8


@step
def _target_below(error: float, threshold: float) -> float:
    target = -math.inf
    if error > TIGHTEST_TARGET:
        index = math.ceil(TARGETS_PER_DECADE * math.log10(error))
        target = 10.0 ** (index / TARGETS_PER_DECADE)
        while target >= error:
            index -= 1
            target = 10.0 ** (index / TARGETS_PER_DECADE)
    return max(target, threshold) if error > threshold else target


@step
def record_improvement(run: Run) -> None:
    if run.evaluations > run.window_end:
        run.trace_length = min(run.trace_length + 1, CAPACITY)
        window = math.ceil(WINDOWS_PER_DECADE * math.log10(run.evaluations))
        run.window_end = int(10.0 ** (window / WINDOWS_PER_DECADE) + 1e-6)
    run.trace[run.trace_length - 1, 0] = run.evaluations
    run.trace[run.trace_length - 1, 1] = run.best_cost
    error = run.best_cost - run.least_cost
    if error <= run.next_target:
        run.next_target = _target_below(error, run.threshold)
        run.window_end = 0  # keeps this entry
