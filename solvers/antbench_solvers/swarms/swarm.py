"""A swarm, and the moves that all three particle swarms share."""

from typing import NamedTuple

import numpy as np

from antbench_solvers.core.draws import draw_uniform
from antbench_solvers.core.evaluation import evaluate
from antbench_solvers.core.parameter import Parameter
from antbench_solvers.core.state import Run
from antbench_solvers.core.vectors import clip, copy_into
from antbench_suites.compiling import Indices, Matrix, Rng, Vector, allocating_step, step


def swarm_parameters(first: float, last: float, c1: float, c2: float) -> dict[str, Parameter]:
    return {
        "particles": Parameter(70, "size of the swarm", valid="[2, 10000]"),
        "inertia_first": Parameter(first, "inertia at the start", valid="[0, 2]", tune=(0.4, 1.2)),
        "inertia_last": Parameter(last, "inertia at the end of the budget", valid="[0, 2]", tune=(0.1, 0.9)),
        "c1": Parameter(c1, "trust in a particle's own best", valid="[0, 10]", tune=(0.2, 2.5)),
        "c2": Parameter(c2, "trust in the others", valid="[0, 10]", tune=(0.2, 2.5)),
    }


class Swarm(NamedTuple):
    positions: Matrix
    velocities: Matrix
    bests: Matrix
    scores: Vector  # of the bests
    merits: Vector  # what the bests are compared by: their scores, perhaps stretched
    ages: Indices  # moves since each best was found


@allocating_step
def new_swarm(size: int, dim: int) -> Swarm:
    blank, unscored = np.zeros((size, dim)), np.full(size, np.inf)
    return Swarm(blank, blank.copy(), blank.copy(), unscored, unscored.copy(), np.full(size, 2))


@step
def remember(swarm: Swarm, particle: int, score: float, merit: float) -> None:
    swarm.ages[particle] += 1
    if merit < swarm.merits[particle]:
        copy_into(swarm.bests[particle], swarm.positions[particle])
        swarm.scores[particle], swarm.merits[particle], swarm.ages[particle] = score, merit, 0


@step
def leader(swarm: Swarm) -> int:
    best = 0
    for particle in range(swarm.merits.size):
        if swarm.merits[particle] < swarm.merits[best]:
            best = particle
    return best


@step
def steer(rng: Rng, swarm: Swarm, particle: int, inertia: float, own: float, other: float, target: Vector) -> None:
    """Eq. 7 of Matsui et al. (2008). Their Eqs. 9, 10, 17 and 18 are this with some factors zero."""
    x, velocity, best = swarm.positions[particle], swarm.velocities[particle], swarm.bests[particle]
    for i in range(x.size):
        pull = own * rng.random() * (best[i] - x[i]) + other * rng.random() * (target[i] - x[i])
        velocity[i] = inertia * velocity[i] + pull


@step
def fly(run: Run, swarm: Swarm, particle: int, x: Vector) -> None:
    """Eq. 8, within the bounds."""
    for i in range(x.size):
        x[i] = swarm.positions[particle, i] + swarm.velocities[particle, i]
    clip(x, run.floor, run.ceiling)


@step
def land(swarm: Swarm, particle: int, x: Vector) -> None:
    """The velocity becomes the move that was really made."""
    for i in range(x.size):
        swarm.velocities[particle, i] = x[i] - swarm.positions[particle, i]
        swarm.positions[particle, i] = x[i]


@step
def inertia_now(run: Run, first: float, last: float) -> float:
    return first + (last - first) * run.evaluations / run.budget


@step
def plain_generation(run: Run, rng: Rng, swarm: Swarm, inertia: float, c1: float, c2: float, x: Vector) -> None:
    """A particle without a score yet is placed at random."""
    target = swarm.bests[leader(swarm)]
    for particle in range(swarm.scores.size):
        if swarm.scores[particle] == np.inf:
            draw_uniform(rng, run.lower, run.upper, swarm.positions[particle])
        else:
            steer(rng, swarm, particle, inertia, c1, c2, target)
            fly(run, swarm, particle, x)
            land(swarm, particle, x)
        score = evaluate(run, swarm.positions[particle])
        remember(swarm, particle, score, score)
