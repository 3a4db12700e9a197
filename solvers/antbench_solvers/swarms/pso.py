"""The plain particle swarm of Shi and Eberhart (1998)."""

import numpy as np

from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.core.solver import built_in
from antbench_solvers.core.state import Run
from antbench_solvers.swarms.swarm import inertia_now, new_swarm, plain_generation, swarm_parameters
from antbench_suites.compiling import Entry, Rng


@Entry
def _search(run: Run, rng: Rng, particles: int, first: float, last: float, c1: float, c2: float) -> None:
    swarm, x = new_swarm(particles, run.lower.size), np.empty(run.lower.size)
    while not run.done:
        plain_generation(run, rng, swarm, inertia_now(run, first, last), c1, c2, x)


@built_in("pso", swarm_parameters(0.9, 0.4, 2.0, 2.0))
def pso(
    evaluate: Evaluator, rng: Rng, *, particles: int, inertia_first: float, inertia_last: float, c1: float, c2: float
) -> None:
    """Particle swarm with falling inertia (Shi and Eberhart 1998)."""
    _search(evaluate.run, rng, particles, inertia_first, inertia_last, c1, c2)
