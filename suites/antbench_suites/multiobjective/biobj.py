"""COCO's bbob-biobj (Brockhoff et al. 2022): all pairs of ten BBOB functions."""

import re
from itertools import combinations_with_replacement

from antbench_core.indicators import Scale
from antbench_suites.competitions.coco_models import CocoModel, coco_problem
from antbench_suites.multiobjective.common import front_problem
from antbench_suites.problems.library import Library
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.suite import Suite
from antbench_suites.problems.variables import reals

NAME = "bbob-biobj"

_GROUPS = ("separable", "moderate", "ill-conditioned", "multimodal", "weakly structured")
# Each group gives two of the ten functions.
_PAIRS = list(combinations_with_replacement([group for group in _GROUPS for _ in range(2)], 2))


def _scale(function: int, dim: int, instance: int) -> Scale:
    """COCO tells no ideal point, but the name of a problem has its two parts."""
    original = coco_problem(NAME, function, dim, instance)
    parts = re.findall(r"bbob_f(\d+)_i(\d+)", original.name)
    ideal = [coco_problem("bbob", int(number), dim, int(i)).optimum for number, i in parts]
    return Scale.between(ideal, original.nadir, "COCO", reference=1.0)


def _build(name: str, dim: int, instance: int) -> Problem:
    function = int(name[1:])
    library = Library.here("coco-experiment", suite=NAME)
    problem = front_problem(
        f"{NAME}/{name}",
        reals(dim, -5, 5),
        CocoModel(library=library, suite=NAME, function=function, instance=instance),
        _scale(function, dim, instance),
        instance=instance,
    )
    return problem.updated(budget=1000 * dim, properties=dict.fromkeys(_PAIRS[function - 1], True))


SUITES = [
    Suite(
        name=NAME,
        revision=1,
        summary="Pairs of BBOB functions (Brockhoff et al. 2022); needs the coco extra",
        problems=[f"f{number}" for number in range(1, len(_PAIRS) + 1)],
        build=_build,
        dims=(2, 3, 5, 10, 20, 40),
        default_dim=10,
        instances=range(1, 1001),
        default_instances=range(1, 16),
        runs=1,
        extra="coco",
    )
]
