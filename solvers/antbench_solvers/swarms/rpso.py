"""rPSO and MOrPSO (Matsui et al. 2008, section 5.6). MOrPSO is rPSO with an archive of nondominated points."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import types

from antbench_solvers.core.draws import draw_index
from antbench_solvers.core.evaluation import INFEASIBLE, evaluate
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.core.parameter import Parameter
from antbench_solvers.core.solver import built_in
from antbench_solvers.core.state import Run
from antbench_solvers.core.vectors import copy_into
from antbench_solvers.swarms.feasible_region import jump_along_axis, map_homomorphously, repair
from antbench_solvers.swarms.front import Front, admit, new_front, retire
from antbench_solvers.swarms.stretching import stretched
from antbench_solvers.swarms.swarm import (
    Swarm,
    fly,
    inertia_now,
    land,
    leader,
    new_swarm,
    plain_generation,
    remember,
    steer,
    swarm_parameters,
)
from antbench_suites.compiling import Entry, Matrix, Rng, Vector, allocating_step, step

REMEMBERED_OPTIMA = 8
STALL = 1e-3  # a relative gain below this does not put off stretching


class Tuning(NamedTuple):
    inertia_first: float
    inertia_last: float
    c1: float
    c2: float
    repaired: float
    secede_inside: float
    secede_boundary: float
    secede_axis: float
    patience: float
    gamma1: float
    gamma2: float
    mu: float
    c3: float = 0.0
    follow_front: float = 0.0


@allocating_step
def find_base_point(run: Run, rng: Rng, size: int) -> Vector:
    """Step 1: a plain swarm on the violation, started again every 200 generations, until a point is feasible."""
    x = np.empty(run.lower.size)
    while not run.done:
        swarm = new_swarm(size, x.size)
        for _ in range(200):
            plain_generation(run, rng, swarm, 0.7298, 1.496, 1.496, x)
            if swarm.scores[leader(swarm)] < INFEASIBLE or run.done:
                return swarm.bests[leader(swarm)].copy()  # type: ignore[no-any-return]
    return run.lower.copy()


@step
def choose_velocity(
    rng: Rng, swarm: Swarm, particle: int, best: int, front: Front, inertia: float, tuning: Tuning
) -> None:
    follows_front = front.size[0] > 0 and rng.random() < tuning.follow_front
    if follows_front:
        other = front.points[draw_index(rng, front.size[0])]
    else:
        other = swarm.bests[draw_index(rng, swarm.scores.size)]
    if swarm.ages[particle] == 0:
        steer(rng, swarm, particle, inertia, 0.0, 0.0, other)  # Eq. 10
    elif swarm.ages[particle] == 1:
        steer(rng, swarm, particle, 0.0, tuning.c1, tuning.c2, other)  # Eqs. 9 and 18
    elif follows_front:
        steer(rng, swarm, particle, inertia, 0.0, tuning.c3, other)  # Eq. 17
    else:
        steer(rng, swarm, particle, inertia, tuning.c1, tuning.c2, swarm.bests[best])  # Eq. 7


@step
def secede(
    run: Run, rng: Rng, swarm: Swarm, particle: int, base: Vector, tuning: Tuning, x: Vector, probe: Vector
) -> bool:
    """Section 5.3. Returns whether the particle left."""
    draw = rng.random()
    if draw < tuning.secede_inside + tuning.secede_boundary:
        map_homomorphously(run, rng, base, draw >= tuning.secede_inside, x, probe)
    elif draw < tuning.secede_inside + tuning.secede_boundary + tuning.secede_axis:
        jump_along_axis(run, rng, swarm.bests[particle], x, probe)  # from its best, which is sure to be feasible
    else:
        return False
    copy_into(swarm.positions[particle], x)
    return True


@step
def _merit(x: Vector, score: float, optima: Matrix, scores: Vector, tuning: Tuning) -> float:
    return stretched(x, score, optima, scores, tuning.gamma1, tuning.gamma2, tuning.mu) if scores.size else score


@Entry
def _search(
    run: Run,
    rng: Rng,
    particles: int,
    capacity: int,
    tuning: Annotated[Tuning, types.NamedUniTuple(types.float64, 14, Tuning)],
) -> tuple[Matrix, Matrix]:
    dim = run.lower.size
    swarm, front = new_swarm(particles, dim), new_front(capacity, dim, run.objectives)
    earlier = new_front(capacity, dim, run.objectives)  # kept apart, or it would lead a new swarm straight back
    optima, optimum_scores, found = np.empty((REMEMBERED_OPTIMA, dim)), np.empty(REMEMBERED_OPTIMA), 0
    x, probe, base = np.empty(dim), np.empty(dim), find_base_point(run, rng, particles)
    record, stalled, first = math.inf, 0, True
    while not run.done:
        best, inertia = leader(swarm), inertia_now(run, tuning.inertia_first, tuning.inertia_last)
        known = min(found, REMEMBERED_OPTIMA)
        for particle in range(particles):
            position = swarm.positions[particle]
            if first:  # step 2; the first velocity leads to a second such point
                map_homomorphously(run, rng, base, False, x, probe)
                copy_into(swarm.bests[particle], base)
                map_homomorphously(run, rng, base, False, position, probe)
                land(swarm, particle, x)
            elif not secede(run, rng, swarm, particle, base, tuning, x, probe):
                choose_velocity(rng, swarm, particle, best, front, inertia, tuning)
                fly(run, swarm, particle, x)
                if particle < tuning.repaired * particles:
                    repair(run, position, x, probe)
                land(swarm, particle, x)
            score = evaluate(run, position)
            if capacity and score < INFEASIBLE:
                admit(front, run.terms, position, run.out[: run.objectives], score)
            remember(swarm, particle, score, _merit(position, score, optima[:known], optimum_scores[:known], tuning))
        best, stalled, first = leader(swarm), stalled + 1, False
        if record - swarm.merits[best] > STALL * abs(swarm.merits[best]):
            record, stalled = swarm.merits[best], 0
        if stalled == tuning.patience:  # steps 5 and 6
            copy_into(optima[found % REMEMBERED_OPTIMA], swarm.bests[best])
            optimum_scores[found % REMEMBERED_OPTIMA] = swarm.scores[best]
            # Every particle's memory lies in the basin just raised, so the swarm sets out anew.
            swarm, base = new_swarm(particles, dim), find_base_point(run, rng, particles)
            found, record, first = found + 1, math.inf, True
            retire(front, earlier, run.terms)
    retire(front, earlier, run.terms)
    return earlier.points[: earlier.size[0]], earlier.objectives[: earlier.size[0]]


def search_front(
    evaluate: Evaluator, rng: Rng, *, particles: int, archive: int = 0, **settings: Any
) -> tuple[Matrix, Matrix]:
    """The points of the nondominated archive, and their objectives."""
    return _search(
        evaluate.run, rng, particles, archive, Tuning(**{name: float(value) for name, value in settings.items()})
    )


def _rate(default: float, where: str) -> Parameter:
    return Parameter(default, f"probability of seceding {where}", valid="[0, 1]", tune=(1e-4, 0.1), log=True)


def _parameters(repaired: float, inside: float, boundary: float, axis: float) -> dict[str, Parameter]:
    return {
        "repaired": Parameter(repaired, "share of the swarm that is kept feasible", valid="[0, 1]", tune=(0.1, 0.9)),
        "secede_inside": _rate(inside, "into the region"),
        "secede_boundary": _rate(boundary, "to the region's boundary"),
        "secede_axis": _rate(axis, "along an axis"),
        "patience": Parameter(
            463, "stalled generations before stretching", valid="[1, inf)", tune=(50, 1000), log=True
        ),
        "gamma1": Parameter(1e-4, "stretching: weight of the distance", valid="[0, 1e12]", tune=(1e-7, 1), log=True),
        "gamma2": Parameter(1e-6, "stretching: height of the peak", valid="[0, 1e12]", tune=(1e-9, 1e-2), log=True),
        "mu": Parameter(1.0, "stretching: narrowness of the peak", valid="(0, 1e12]", tune=(0.01, 100), log=True),
    }


@built_in("rpso", swarm_parameters(0.72, 0.4607, 0.2997, 2.314) | _parameters(0.845, 0.0002729, 0.001618, 0.0001318))
def rpso(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Revised particle swarm for constrained problems (Matsui et al. 2008)."""
    search_front(evaluate, rng, **settings)


_FRONT = {
    "c3": Parameter(2.045, "trust in a nondominated point", valid="[0, 10]", tune=(0.2, 2.5)),
    "follow_front": Parameter(0.6729, "probability of following one", valid="[0, 1]", tune=(0.01, 0.9), log=True),
    "archive": Parameter(100, "the most nondominated points kept", valid="[1, 10000]"),
}


@built_in(
    "morpso", swarm_parameters(0.45, 0.1136, 0.6415, 1.466) | _parameters(0.6184, 0.0213, 0.0002, 0.05933) | _FRONT
)
def morpso(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """rPSO that also steers towards nondominated points (Matsui et al. 2008)."""
    evaluate.front = search_front(evaluate, rng, **settings)[1]
