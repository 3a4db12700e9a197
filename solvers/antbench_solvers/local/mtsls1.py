"""Mtsls1 (Tseng and Chen 2008): coordinate steps of one shared length, halved after a sweep without gain."""

from antbench_solvers.core.evaluation import evaluate
from antbench_solvers.core.state import Run
from antbench_suites.compiling import Vector, step

_SMALLEST_STEP = 1e-40


@step
def _penalised(run: Run, x: Vector, i: int) -> float:
    """Liao (2011), Eq. 3.2. Without it, a step beyond a bound would look like no step at all."""
    outside = max(run.floor[i] - x[i], x[i] - run.ceiling[i], 0.0)
    return evaluate(run, x) + run.evaluations * outside**2


@step
def widest_range(run: Run) -> float:
    widest = 0.0
    for i in range(run.lower.size):
        widest = max(widest, run.upper[i] - run.lower[i])
    return widest


@step
def mtsls1(run: Run, x: Vector, score: float, length: float, sweeps: int, drift: bool) -> tuple[float, float]:
    """Improves x in place. Returns its score and the last step length. With `drift`, equal moves are kept."""
    for _ in range(sweeps):
        improved = False
        for i in range(x.size):
            start = x[i]
            x[i] = start - length
            trial = _penalised(run, x, i)
            if trial > score:
                x[i] = start + length / 2
                trial = _penalised(run, x, i)
            if trial < score or (drift and trial == score):
                x[i] = min(max(x[i], run.floor[i]), run.ceiling[i])
                score, improved = trial, improved or trial < score
            else:
                x[i] = start
        if run.done:
            break
        if not improved:
            length = length / 2 if length > _SMALLEST_STEP else 0.4 * widest_range(run)
    return score, length
