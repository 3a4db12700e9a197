"""CMA-ES, restarted with a growing population, and in between close to the best point."""

import math
from collections import deque
from itertools import count

from antbench_solvers.auto.portfolio import Search, Task
from antbench_solvers.local.cma import Cma
from antbench_solvers.local.cma_constants import default_population

_SETTLED = 1e-13  # the spread of recent scores, over the score
_MOST_EARLY_FAILURES = 300.0  # the gap to the best, over that spread
_AMPLE_BUDGET = 3000  # for each variable; beyond it, the first population grows
_LEAST_GENERATIONS = 200  # that the rest of the budget must allow
_LARGEST_POPULATION = 50  # for each variable
_CLOSE_POWERS = (-2.0, -0.5)  # of ten: the first step close to the best point, over the usual one


def converge(task: Task, cma: Cma) -> Search:
    size = cma.population
    pace = task.ordered.size / size  # generations for as many points as there are variables
    recent: deque[float] = deque(maxlen=4 + math.ceil(5 * pace))
    best_median = math.inf
    stalled = 0
    for generation in count():
        points = cma.ask(task.rng)
        if points is None or stalled > 60 + 30 * pace + generation / 5:
            return
        scores = task.scores_of(points)
        order = cma.tell(scores)
        least = float(scores[order[0]])
        task.best.offer(points[order[0]], least)
        yield

        median = scores[order[size // 2]]
        stalled = 0 if median < best_median else stalled + 1
        best_median = min(best_median, median)
        recent.append(least)
        spread = max(*recent, float(scores[order[size // 4]])) - min(recent)
        is_settled = not spread > _SETTLED * abs(least)
        is_hopeless = min(recent) - task.best.score > _MOST_EARLY_FAILURES * spread
        if len(recent) == recent.maxlen and (is_settled or is_hopeless):
            return


def evolution(task: Task) -> Search:
    settings = task.settings
    evaluate = task.evaluate
    free = task.ordered
    usual = default_population(free.size)
    ampleness = max(1.0, evaluate.budget / free.size / _AMPLE_BUDGET)
    size = usual * settings.population * math.sqrt(ampleness)
    x = task.best.x
    while True:
        left = evaluate.budget - evaluate.evaluations
        size = max(usual, min(size, _LARGEST_POPULATION * free.size, left / _LEAST_GENERATIONS))
        wide = Cma(evaluate, x, free, sigma=settings.sigma, population=int(size))
        yield from converge(task, wide)

        sigma = settings.sigma * 10 ** task.rng.uniform(*_CLOSE_POWERS)
        close = Cma(evaluate, task.best.x, free, sigma=sigma, population=usual)
        yield from converge(task, close)

        size *= settings.growth
        x = task.best.x.copy()
        x[free] = task.anywhere()[free]
