"""The best result at the end of the budget."""

from antbench.trials.trial import Trial
from antbench.tuning_jobs.goal import TuningGoal
from antbench_solvers.interface.running import Outcome
from antbench_suites.problems.problem import Problem


def _cost(trial: Trial, outcome: Outcome, target: float | None) -> float:
    problem = trial.problem
    if problem.optimum is None:
        return problem.sign * outcome.best_f
    return 0.0 if abs(outcome.error) <= problem.threshold else outcome.error


def _measure(problem: Problem) -> str:
    if problem.optimum is not None:
        return "final error"
    return "best value" if problem.sign > 0 else "negated best value"


GOAL = TuningGoal(cost=_cost, measure=_measure)
