"""jSO, planned to converge shortly before the budget ends, however many turns it gets."""

from antbench_solvers.auto.portfolio import Search, Task
from antbench_solvers.differential.jso import (
    Counters,
    JsoSettings,
    advance_jso,
    begin_jso,
    usual_size,
)
from antbench_solvers.differential.population import first_size
from antbench_solvers.evaluation.evaluator import state_of

_PLANNED = 0.95  # of the budget that is left
_SETTLED = 1e-12  # the spread of the scores, over the best
_MOST_EARLY_FAILURES = 1000.0  # the gap to the best, over that spread
_LEAST_GENERATIONS = 100  # at its first size
_LEAST_SIZE = 10
_LONGEST_STEP = 200  # evaluations between pauses, where generations are small


def _planned_end(begin: int, budget: int) -> int:
    """It moves during the run if the budget is a forecast."""
    return begin + 1 + int(_PLANNED * (budget - begin))


def differential_evolution(task: Task, share: float) -> Search:
    """It expects that share of the evaluations."""
    evaluate = task.evaluate
    run = state_of(evaluate)
    while True:
        left = evaluate.budget - evaluate.evaluations
        affordable = max(share * left / _LEAST_GENERATIONS, _LEAST_SIZE)
        wanted = min(usual_size(task.free.size), affordable)
        settings = JsoSettings(
            first_size=first_size(wanted, evaluate.dim, evaluate.budget),
            begin=evaluate.evaluations,
            end=_planned_end(evaluate.evaluations, evaluate.budget),
        )
        population = begin_jso(run, task.rng, settings)
        counters = Counters(size=settings.first_size)
        while True:
            members = population.members[: counters.size]
            scores = population.scores[members]
            least = float(scores.min())
            task.best.offer(population.rows[members[scores.argmin()]], least)
            yield
            spread = float(scores.max()) - least
            is_settled = not spread > _SETTLED * abs(least)
            is_hopeless = least - task.best.score > _MOST_EARLY_FAILURES * spread
            if is_settled or is_hopeless:
                break
            generations = 1 + min(evaluate.budget // 1000, _LONGEST_STEP) // counters.size
            settings = settings._replace(end=_planned_end(settings.begin, evaluate.budget))
            counters = advance_jso(run, task.rng, settings, population, counters, generations)
