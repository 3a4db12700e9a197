"""NSGA-II (Deb et al. 2002) and SMS-EMOA (Beume, Naujoks and Emmerich 2007).

They share one loop, and differ in how many children a generation has and in who survives. A
feasible point beats an infeasible one, and of two infeasible ones the less violated wins. In a run
that keeps no front, the score is their only objective.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from antbench_core.arrays import Indices, Matrix, Rng, Vector
from antbench_core.compiling import Entry, allocating_step, step
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.evaluation.scoring import INFEASIBLE, announce, score_of
from antbench_solvers.evaluation.state import RunState
from antbench_solvers.genetic.survival import contributions, crowding, dominates, rank, sort_by
from antbench_solvers.genetic.variation import cross, draw_point, mutate
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.parameter import Parameter
from antbench_solvers.numerics.draws import draw_index
from antbench_solvers.numerics.vectors import copy_into

_TRIES_FOR_A_NEW_CHILD = 20
_LARGEST_COST = 1e300  # so that differences are finite


class GeneticSettings(NamedTuple):
    population: int
    offspring: int
    crossover: float
    eta_crossover: float
    mutation: float
    eta_mutation: float
    by_hypervolume: bool


class Generation(NamedTuple):
    """Holds the parents and their children. No row ever moves."""

    x: Matrix
    costs: Matrix
    violations: Vector  # 0 if it is feasible, and else its score
    standings: Matrix  # its front or its violation, and its negated merit; the least is best
    keys: Vector  # equal points have equal ones
    rows: Indices  # the parents come first


@step
def _evaluate(run: RunState, generation: Generation, rows: Indices) -> None:
    for row in rows:
        announce(run, generation.x[row])
    for row in rows:
        score = score_of(run, generation.x[row])
        generation.violations[row] = score if run.constrained and score >= INFEASIBLE else 0.0
        for k in range(generation.costs.shape[1]):
            cost = score
            if run.keeps_front:
                cost = run.out[k] if run.terms[k, 1] > 0 else -run.out[k]
            generation.costs[row, k] = min(max(cost, -_LARGEST_COST), _LARGEST_COST)
            if not math.isfinite(cost):
                generation.violations[row] = math.inf


@step
def _next_entrant(rng: Rng, generation: Generation, population: int, number: int) -> int:
    """Shuffles the parents as it goes, so that each enters as many tournaments as any other."""
    rows = generation.rows
    place = number % population
    drawn = place + draw_index(rng, population - place)
    rows[place], rows[drawn] = rows[drawn], rows[place]
    return int(rows[place])


@step
def _tournament(rng: Rng, generation: Generation, settings: GeneticSettings, number: int) -> int:
    """SMS-EMOA draws its parents uniformly. NSGA-II compares by dominance, and then by crowding."""
    if settings.by_hypervolume:
        return int(generation.rows[draw_index(rng, settings.population)])
    a = _next_entrant(rng, generation, settings.population, number)
    b = _next_entrant(rng, generation, settings.population, number + 1)
    if generation.violations[a] or generation.violations[b]:
        return int(a if generation.violations[a] <= generation.violations[b] else b)
    if dominates(generation.costs, a, b) or dominates(generation.costs, b, a):
        return int(a if dominates(generation.costs, a, b) else b)
    return int(a if generation.standings[a, 1] <= generation.standings[b, 1] else b)


@step
def _is_new(generation: Generation, row: int) -> bool:
    """Compares a sum of the point's variables with those of the others, which is quicker."""
    key = 0.0
    for i, value in enumerate(generation.x[row]):
        key += value * math.sqrt(i + math.pi)
    keys = generation.keys
    keys[row] = key
    equal = 0
    for other in range(keys.size):
        equal += keys[other] == key
    return equal == 1


@step
def _breed(
    run: RunState, rng: Rng, generation: Generation, categorical: Indices, settings: GeneticSettings
) -> None:
    x, rows = generation.x, generation.rows
    rate = min(settings.mutation / x.shape[1], 0.5)
    made = first = second = seed = 0
    crosses = False
    for place in range(settings.population, rows.size):
        child = x[rows[place]]
        for _ in range(_TRIES_FOR_A_NEW_CHILD):
            if made % 2:  # the second child of a pair
                first, second = second, first
            else:
                first = _tournament(rng, generation, settings, 2 * made)
                second = _tournament(rng, generation, settings, 2 * made + 2)
                crosses = rng.random() < settings.crossover
                seed = int(rng.random() * 2.0**53)
            made += 1
            copy_into(child, x[first])
            if crosses:
                cross(run, seed, categorical, child, x[second], settings.eta_crossover)
            mutate(run, rng, categorical, child, rate, settings.eta_mutation)
            if _is_new(generation, rows[place]):
                break


@allocating_step
def _survive(rng: Rng, generation: Generation, rows: Indices, settings: GeneticSettings) -> None:
    """Puts the survivors first. Only SMS-EMOA's worst front needs its merits."""
    costs, violations, standings = generation.costs, generation.violations, generation.standings
    merits = violations.copy()
    feasible = rows.copy()
    count = 0
    for row in rows:
        feasible[count] = row
        count += violations[row] == 0
    rank(feasible[:count], costs, merits)
    for row in rows:
        standings[row, 0] = merits[row]
        standings[row, 1] = rng.random()  # for ties
    sort_by(rows, standings, 0)
    start = 0
    while start < min(count, settings.population):
        end = start + 1
        while end < count and standings[rows[end], 0] == standings[rows[start], 0]:
            end += 1
        if not settings.by_hypervolume:
            crowding(rows[start:end], costs, merits)
            for row in rows[start:end]:
                standings[row, 1] = -merits[row]
            if end > settings.population:
                sort_by(rows[start:end], standings, 1)
        while settings.by_hypervolume and end > settings.population:
            contributions(rng, rows[start:end], costs, merits)
            end -= 1
            for place in range(start, end):
                if merits[rows[place]] < merits[rows[end]]:
                    rows[place], rows[end] = rows[end], rows[place]
        start = end


@Entry
def evolve(run: RunState, rng: Rng, categorical: Indices, settings: GeneticSettings) -> None:
    size = settings.population + settings.offspring
    generation = Generation(
        x=np.empty((size, run.lower.size)),
        costs=np.empty((size, run.objectives if run.keeps_front else 1)),
        violations=np.empty(size),
        standings=np.empty((size, 2)),
        keys=np.full(size, np.nan),
        rows=np.arange(size),
    )
    parents = generation.rows[: settings.population]
    for row in parents:
        draw_point(run, rng, generation.x[row])
    copy_into(generation.x[0], run.start)
    for row in parents:
        _is_new(generation, row)
    _evaluate(run, generation, parents)
    _survive(rng, generation, parents, settings)
    while not run.done:
        _breed(run, rng, generation, categorical, settings)
        _evaluate(run, generation, generation.rows[settings.population :])
        _survive(rng, generation, generation.rows, settings)


_PARAMETERS = {
    "population": Parameter(
        100, "size of the population", valid="[2, 10000]", tune=(8, 200), log=True
    ),
    "crossover": Parameter(0.9, "probability of a crossover", valid="[0, 1]", tune=(0.5, 1)),
    "eta_crossover": Parameter(
        15.0, "how near children stay to their parents", valid="[0, 1000]", tune=(2, 40), log=True
    ),
    "mutation": Parameter(
        1.0,
        "variables that mutate in a child, on average",
        valid="[0, 1e6]",
        tune=(0.3, 3),
        log=True,
    ),
    "eta_mutation": Parameter(
        20.0, "how short a mutation is", valid="[0, 1000]", tune=(2, 60), log=True
    ),
}


def _search(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    categorical = evaluate.categorical.astype(np.int64)
    evolve(state_of(evaluate), rng, categorical, GeneticSettings(**settings))


@built_in("nsga2", revision=1, parameters=_PARAMETERS)
def nsga2(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """NSGA-II, for fronts: nondominated sorting and crowding (Deb et al. 2002)."""
    _search(evaluate, rng, offspring=settings["population"], by_hypervolume=False, **settings)


@built_in(
    "sms-emoa",
    revision=1,
    parameters=_PARAMETERS
    | {"offspring": Parameter(1, "children at a time; more can use workers", valid="[1, 10000]")},
)
def sms_emoa(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """SMS-EMOA, for fronts: it drops whoever adds the least hypervolume (Beume et al. 2007)."""
    _search(evaluate, rng, by_hypervolume=True, **settings)
