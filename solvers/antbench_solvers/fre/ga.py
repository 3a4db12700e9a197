"""The genetic algorithm of Ghodousian, Ahmadi and Dehghani (2017), Algorithms 1-3."""

import math

import numpy as np

from antbench_solvers.ants.archive import choose_guide, locality, offer, rank_weights
from antbench_solvers.core.draws import draw_index
from antbench_solvers.core.evaluation import evaluate
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.core.solver import built_in
from antbench_solvers.core.state import Run
from antbench_solvers.core.vectors import copy_into, move_towards
from antbench_solvers.fre.cells import FRE_ONLY, solves_system
from antbench_solvers.fre.population import POPULATION, first_population
from antbench_suites.compiling import Entry, Indices, Matrix, Rng, Vector, step


@step
def _mutate(run: Run, rng: Rng, x: Vector, untried: Indices) -> None:
    """Sets to zero a random variable that the system can do without, if there is one."""
    for remaining in range(untried.size, 0, -1):
        pick = draw_index(rng, remaining)
        column = untried[pick]
        untried[pick], untried[remaining - 1] = untried[remaining - 1], column
        before, x[column] = x[column], 0.0
        if solves_system(run, x):
            return
        x[column] = before


@step
def _nearest_distance(points: Matrix, member: int) -> float:
    nearest = math.inf
    for other in range(points.shape[0]):
        if other != member:
            distance = 0.0
            for i in range(points.shape[1]):
                distance += (points[other, i] - points[member, i]) ** 2
            nearest = min(nearest, distance)
    return math.sqrt(nearest)


@Entry
def _search(run: Run, rng: Rng, q: float, size: int) -> None:
    population, weights = first_population(run, rng, size), rank_weights(size, q)
    children, columns = np.empty((3, run.lower.size)), np.arange(run.lower.size)
    while not run.done:
        copy_into(children[0], population.points[choose_guide(rng, population, weights)])
        _mutate(run, rng, children[0], columns)
        move_towards(children[0], run.upper, rng.random(), children[1])
        parent = choose_guide(rng, population, weights)
        share = min(_nearest_distance(population.points, parent), 1.0)
        move_towards(population.points[parent], run.upper, share, children[2])
        for child in range(3):
            offer(population, children[child], evaluate(run, children[child]))


@built_in("fre-ga", {"q": locality(0.1), "population": POPULATION}, **FRE_ONLY)
def fre_ga(evaluate: Evaluator, rng: Rng, *, q: float, population: int) -> None:
    """Genetic algorithm for FRE problems (Ghodousian, Ahmadi and Dehghani 2017)."""
    _search(evaluate.run, rng, q, population)
