"""What a tuning job minimises. A run that fails or finds nothing feasible costs infinity."""

import math

import numpy as np

from antbench.analysis.anytime import Traces
from antbench.execution.trial import Trial
from antbench_solvers.core.trial import Outcome

GOALS = {
    "error": "final error",
    "anytime": "shortfall in the area over the curve",
    "evaluations": "evaluations to the target",
}


def cost_of(goal: str, target: float | None, trial: Trial, outcome: Outcome) -> float:
    problem = trial.problem
    if outcome.failure or outcome.violation > 0:
        return math.inf
    if goal == "error":
        if problem.optimum is None:
            return problem.sign * outcome.best_f
        return 0.0 if abs(outcome.error) <= problem.threshold else outcome.error
    if problem.optimum is None:  # no errors to take logarithms of: the mean best value over log evaluations
        times, values = outcome.trace.T
        return float(values @ np.diff(np.log([1, *times[1:], trial.budget + 1])) / math.log(trial.budget + 1))
    traces = Traces([outcome.trace.tobytes()], np.array([problem.least_cost]))
    if goal == "anytime":
        return 1 - float(traces.area(np.array([trial.budget]), problem.threshold)[0])
    reached = float(traces.time_to(problem.threshold if target is None else target)[0])
    # A miss costs two budgets and a little more, so that nearer misses rank better.
    return reached if math.isfinite(reached) else 2 * trial.budget + (math.log10(outcome.error) + 400) / 1000
