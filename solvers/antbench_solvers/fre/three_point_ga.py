"""The genetic algorithms of Lu and Fang (2001) and Hassanzadeh et al. (2011), which differ only in their ranking.

Both are reconstructions from the summary in section 4 of Ghodousian, Ahmadi and Dehghani (2017).
"""

from typing import Any

import numpy as np

from antbench_solvers.ants.archive import choose_guide, offer
from antbench_solvers.core.draws import draw_index
from antbench_solvers.core.evaluation import evaluate, row_shortfall
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.core.parameter import Parameter
from antbench_solvers.core.solver import built_in
from antbench_solvers.core.state import Run
from antbench_solvers.core.vectors import copy_into, move_towards
from antbench_solvers.fre.cells import FRE_ONLY, solves_system
from antbench_solvers.fre.population import POPULATION, first_population
from antbench_suites.compiling import Entry, Rng, Vector, step

_PARAMETERS = {
    "theta": Parameter(0.5, "probability of a mutation", valid="[0, 1]", tune=(0, 1)),
    "zeta": Parameter(0.01, "probability of crossing with the maximum solution", valid="[0, 1]", tune=(0, 1)),
    "lambda": Parameter(0.995, "contraction", valid="[0, 1]", tune=(0.5, 1)),
    "gamma": Parameter(1.005, "extraction", valid="[1, inf)", tune=(1, 1.5)),
    "population": POPULATION,
}


@step
def _cross(
    run: Run, rng: Rng, parent: Vector, partner: Vector, contraction: float, extraction: float, x: Vector
) -> None:
    move_towards(parent, partner, 1 - (contraction if rng.random() < 0.5 else extraction), x)
    if not solves_system(run, x):  # contracting towards the maximum solution is always safe
        move_towards(parent, run.upper, 1 - contraction, x)


@step
def _mutate(run: Run, rng: Rng, x: Vector) -> None:
    """Lowers one variable, and raises a random candidate in each row that this leaves unserved."""
    x[draw_index(rng, x.size)] *= rng.random()
    for row in range(run.starts.size - 1):
        if row_shortfall(run, x, row) > 0:
            entry = run.starts[row] + draw_index(rng, run.starts[row + 1] - run.starts[row])
            x[run.columns[entry]] = run.thresholds[entry]


@Entry
def _search(
    run: Run, rng: Rng, weights: Vector, theta: float, zeta: float, contraction: float, extraction: float
) -> None:
    population = first_population(run, rng, weights.size)
    parents, x = np.empty((2, run.lower.size)), np.empty(run.lower.size)
    while not run.done:
        for side in range(2):
            copy_into(parents[side], population.points[choose_guide(rng, population, weights)])
        for side in range(2):
            partner = run.upper if rng.random() < zeta else parents[1 - side]
            _cross(run, rng, parents[side], partner, contraction, extraction, x)
            offer(population, x, evaluate(run, x))
            if rng.random() < theta:
                _mutate(run, rng, x)
                offer(population, x, evaluate(run, x))


def _run(evaluate: Evaluator, rng: Rng, weights: Vector, settings: dict[str, Any]) -> None:
    _search(
        evaluate.run, rng, weights / weights.sum(), *(settings[name] for name in ("theta", "zeta", "lambda", "gamma"))
    )


@built_in(
    "fre-ga-lu-fang",
    {"q": Parameter(0.1, "chance of selecting the best", valid="(0, 1)", tune=(0.01, 0.9), log=True), **_PARAMETERS},
    **FRE_ONLY,
)
def lu_fang(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Reconstruction of the genetic algorithm of Lu and Fang (2001): geometric ranking."""
    _run(evaluate, rng, (1 - settings["q"]) ** np.arange(settings["population"]), settings)


@built_in("fre-ga-hassanzadeh", _PARAMETERS, **FRE_ONLY)
def hassanzadeh(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Reconstruction of the genetic algorithm of Hassanzadeh et al. (2011): arithmetic ranking."""
    _run(evaluate, rng, np.arange(settings["population"], 0.0, -1.0), settings)
