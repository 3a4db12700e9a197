"""What the suites with several objectives share."""

import numpy as np

from antbench_core.arrays import Vector
from antbench_core.indicators import Scale
from antbench_suites.problems.model import Model
from antbench_suites.problems.parts import Definition, EvaluationPolicy, Provenance, ReferenceValues
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.suite import instance_rng
from antbench_suites.problems.variables import Variable

TRUE_FRONT = "the true front"
OBJECTIVE_COUNTS = range(2, 11)

_BUDGET = 25_000  # as in Deb et al. (2002) and Huband et al. (2006)
_CAN_BE_GAMED = (
    "The published optimum lies at the centre or at a bound, which favours a solver that looks "
    "there. --instances 1-10 moves it."
)


def moved_optimum(name: str, dim: int, instance: int) -> Vector:
    """Returns a share of each variable's range that is far from the centre and from the bounds."""
    rng = instance_rng(name, dim, instance)
    return np.asarray(0.5 + rng.choice([-1, 1], dim) * rng.uniform(0.1, 0.4, dim))


def with_objectives(name: str, objectives: int, usual: int) -> str:
    return name if objectives == usual else f"{name}:objectives={objectives}"


def front_problem(
    name: str,
    variables: tuple[Variable, ...],
    model: Model,
    scale: Scale,
    *,
    instance: int = 0,
    can_be_gamed: bool = False,
) -> Problem:
    return Problem(
        name=name,
        definition=Definition(
            variables=variables,
            model=model,
            maximize=(False,) * len(scale.ideal),
            keeps_front=True,
        ),
        reference=ReferenceValues(scale=scale),
        policy=EvaluationPolicy(budget=_BUDGET),
        provenance=Provenance(instance=instance, note=_CAN_BE_GAMED if can_be_gamed else ""),
    )
