"""What the three genetic algorithms share."""

import numpy as np

from antbench_solvers.ants.archive import Archive, new_archive, offer
from antbench_solvers.core.draws import draw_uniform
from antbench_solvers.core.evaluation import evaluate
from antbench_solvers.core.parameter import Parameter
from antbench_solvers.core.state import Run
from antbench_solvers.fre.cells import common_lower
from antbench_suites.compiling import Rng, allocating_step

POPULATION = Parameter(50, "individuals", valid="[2, 10000]", tune=(5, 100), log=True)


@allocating_step
def first_population(run: Run, rng: Rng, size: int) -> Archive:
    """Ghodousian et al. (2017), Algorithm 1."""
    population, lower, x = new_archive(size, run.lower.size), common_lower(run), np.empty(run.lower.size)
    for _ in range(size):
        draw_uniform(rng, lower, run.upper, x)
        offer(population, x, evaluate(run, x))
    return population
