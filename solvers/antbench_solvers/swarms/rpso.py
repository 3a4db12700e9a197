"""rPSO and MOrPSO (Matsui et al. 2008). The paper gives no settings; these were tuned."""

from typing import Any

import numpy as np

from antbench_core.arrays import Rng
from antbench_solvers.evaluation.evaluator import (
    Evaluator,
    aim_at,
    announce_rows,
    has_goals,
    state_of,
)
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.parameter import Parameter
from antbench_solvers.swarms.revised_swarm import SwarmSettings, search_front
from antbench_solvers.swarms.swarm import swarm_parameters


def _rate(default: float, where: str) -> Parameter:
    meaning = f"probability of seceding {where}"
    return Parameter(default, meaning, valid="[0, 1]", tune=(1e-4, 0.1), log=True)


def _region_parameters(
    *, repaired: float, inside: float, boundary: float, axis: float
) -> dict[str, Parameter]:
    return {
        "repaired": Parameter(
            repaired, "share of the swarm that is kept feasible", valid="[0, 1]", tune=(0.1, 0.9)
        ),
        "secede_inside": _rate(inside, "into the region"),
        "secede_boundary": _rate(boundary, "to the region's boundary"),
        "secede_axis": _rate(axis, "along an axis"),
    }


_STRETCHING = {
    "patience": Parameter(
        463, "stalled generations before stretching", valid="[1, inf)", tune=(50, 1000), log=True
    ),
    "gamma1": Parameter(
        1e-4, "stretching: weight of the distance", valid="[0, 1e12]", tune=(1e-7, 1), log=True
    ),
    "gamma2": Parameter(
        1e-6, "stretching: height of the peak", valid="[0, 1e12]", tune=(1e-9, 1e-2), log=True
    ),
    "mu": Parameter(
        1.0, "stretching: narrowness of the peak", valid="(0, 1e12]", tune=(0.01, 100), log=True
    ),
}
_RPSO = {
    **swarm_parameters(inertia_first=0.72, inertia_last=0.4607, c1=0.2997, c2=2.314),
    **_region_parameters(repaired=0.845, inside=0.0002729, boundary=0.001618, axis=0.0001318),
    **_STRETCHING,
}
_MORPSO = {
    **swarm_parameters(inertia_first=0.45, inertia_last=0.1136, c1=0.6415, c2=1.466),
    **_region_parameters(repaired=0.6184, inside=0.0213, boundary=0.0002, axis=0.05933),
    **_STRETCHING,
    "c3": Parameter(2.045, "trust in a nondominated point", valid="[0, 10]", tune=(0.2, 2.5)),
    "follow_front": Parameter(
        0.6729, "probability of following one", valid="[0, 1]", tune=(0.01, 0.9), log=True
    ),
    "archive": Parameter(100, "the most nondominated points kept", valid="[1, 10000]"),
}


@built_in("rpso", revision=1, parameters=_RPSO)
def rpso(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Revised particle swarm for constrained problems (Matsui et al. 2008)."""
    search_front(state_of(evaluate), rng, SwarmSettings(**settings))


def _set_goals(evaluate: Evaluator, rng: Rng, points: int) -> None:
    """Steps 1 and 2 of the paper's dialogue: a membership runs over its objective's range.

    The paper finds each end by a search of its own. Here they are those of a random sample.
    """
    sample = rng.uniform(evaluate.lower, evaluate.upper, (points, evaluate.dim))
    announce_rows(evaluate, sample)
    costs = np.array([evaluate.outputs(x).objectives for x in sample])
    costs = costs[np.isfinite(costs).all(axis=1)].clip(-1e150, 1e150)
    if len(costs):
        best, worst = costs.min(axis=0), costs.max(axis=0)
        aim_at(evaluate, best=best, worst=np.where(worst > best, worst, best + np.abs(best) + 1))


@built_in("morpso", revision=1, parameters=_MORPSO)
def morpso(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """rPSO that also steers towards nondominated points (Matsui et al. 2008)."""
    if evaluate.keeps_front and not has_goals(evaluate):
        _set_goals(evaluate, rng, max(2, min(settings["particles"], evaluate.budget // 10)))
    found = search_front(state_of(evaluate), rng, SwarmSettings(**settings))
    evaluate.front_points, evaluate.front = found
