"""`auto`: picks a schedule by the problem's declared structure, then goes by the values it sees."""

from collections.abc import Callable
from typing import Any

from antbench_core.compiling import Rng
from antbench_solvers.ants.archive import archive_size, locality, width
from antbench_solvers.auto.cells import search_cells
from antbench_solvers.auto.continuous import search_continuous
from antbench_solvers.auto.designs import search_designs
from antbench_solvers.evaluation.evaluator import Evaluator
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.parameter import Parameter
from antbench_solvers.interface.solver import GENERAL
from antbench_suites.problems.problem import Problem

_CONTINUOUS = {
    "turn": Parameter(
        0.08,
        "share of the budget for a CMA-ES turn; a colony gets three",
        valid="(0, 1]",
        tune=(0.02, 0.2),
    ),
    "sweeps": Parameter(85, "length of one Mtsls1 search", valid="[1, 1e9]", tune=(20, 150)),
    "favour": Parameter(
        6.0, "how much more the leading search may spend", valid="[1, 1000]", tune=(1, 20), log=True
    ),
    "sigma": Parameter(
        0.25, "CMA-ES: first step, as a share of the range", valid="(0, 1]", tune=(0.1, 0.5)
    ),
    "population": Parameter(
        1.0, "CMA-ES: first population, over the usual one", valid="[1, 100]", tune=(1, 4)
    ),
    "growth": Parameter(
        3.0, "CMA-ES: factor on the population at a restart", valid="[1, 10]", tune=(1.5, 5)
    ),
}
_DESIGNS = {
    "q": locality(0.1),
    "xi": width(0.7, tune=(0.4, 1.3)),
    "archive": archive_size(20, tune=(8, 60)),
    "patience": Parameter(
        15, "stalled iterations that end a colony", valid="[1, 1e9]", tune=(3, 100), log=True
    ),
    "iterations": Parameter(
        10, "steps of the local search from a neighbour", valid="[1, 1e6]", tune=(3, 30), log=True
    ),
    "colony_growth": Parameter(
        1.2, "factor on the archive at a restart", valid="[1, 10]", tune=(1, 2)
    ),
}


def _part_for(problem: Problem) -> Callable[..., None]:
    if problem.fre is not None:
        return search_cells
    return search_designs if problem.features & GENERAL else search_continuous


@built_in(
    "auto",
    revision=2,
    parameters=_CONTINUOUS | _DESIGNS,
    takes=GENERAL | {"fre"},
    libraries=("scipy",),
    part_for=_part_for,
)
def auto(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """The default: ant colony, CMA-ES and local searches, scheduled by the problem's structure."""
    if evaluate.fre is not None:
        search_cells(evaluate, rng)
    elif evaluate.constrained or evaluate.levels.any():
        search_designs(evaluate, rng, **{name: settings[name] for name in _DESIGNS})
    else:
        search_continuous(evaluate, rng, **{name: settings[name] for name in _CONTINUOUS})
