"""The five real-valued problems of Zitzler, Deb and Thiele (2000).

x1 gives the position on the front, and g, of the other variables, the distance from it. An instance
moves the optimum of those variables, and keeps the front.
"""

import math

import numpy as np

from antbench_core.arrays import Matrix, Vector
from antbench_core.compiling import lean_entry
from antbench_core.indicators import Scale, nondominated
from antbench_suites.multiobjective.common import TRUE_FRONT, front_problem, moved_optimum
from antbench_suites.problems.model import CompiledModel, pack
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.suite import Suite
from antbench_suites.problems.variables import real, reals

_DIMS = {"zdt1": 30, "zdt2": 30, "zdt3": 30, "zdt4": 10, "zdt6": 10}
_LEAST_F1_OF_6 = 0.2807753188
# The ideal and the nadir point, where they are not 0 and 1.
_ENDS = {
    "zdt3": ((0.0, -0.7733690123), (0.8518328654, 1.0)),
    "zdt6": ((_LEAST_F1_OF_6, 0.0), (1.0, 1 - _LEAST_F1_OF_6**2)),
}


@lean_entry
def _kernel(x: Vector, data: Vector, work: Vector, out: Vector) -> None:
    """`data` has the number of the problem, and then the optimum of each variable from x2 on."""
    number = int(data[0])
    total = 0.0
    for i in range(1, x.size):
        y = x[i] - data[i]
        if number == 4:
            total += 10 + y * y - 10 * math.cos(4 * math.pi * y)
        else:
            total += abs(y) / max(data[i], 1 - data[i]) / (x.size - 1)
    f1 = x[0]
    g = 1 + (total if number == 4 else 9 * total)
    if number == 6:
        f1 = 1 - math.exp(-4 * f1) * math.sin(6 * math.pi * f1) ** 6
        g = 1 + 9 * total**0.25
    h = 1 - (f1 / g) ** 2 if number in (2, 6) else 1 - math.sqrt(f1 / g)
    if number == 3:
        h -= f1 / g * math.sin(10 * math.pi * f1)
    out[0] = f1
    out[1] = g * h


def true_front(name: str, objectives: int, size: int) -> Matrix:
    f1 = np.linspace(_LEAST_F1_OF_6 if name == "zdt6" else 0, 1, size)
    f2 = 1 - f1**2 if name in ("zdt2", "zdt6") else 1 - np.sqrt(f1)
    points = np.column_stack([f1, f2 - (name == "zdt3") * f1 * np.sin(10 * np.pi * f1)])
    return np.asarray(points[nondominated(points)])


def _build(name: str, dim: int, instance: int) -> Problem:
    low, high = (-5, 5) if name == "zdt4" else (0, 1)
    optimum = np.zeros(dim - 1)
    if instance:
        optimum = low + (high - low) * moved_optimum(name, dim - 1, instance)
    return front_problem(
        f"zdt/{name}",
        (real("x1", 0, 1), *reals(dim, low, high)[1:]),
        CompiledModel(_kernel, pack(int(name[-1]), optimum)),
        Scale(*_ENDS.get(name, ((0.0, 0.0), (1.0, 1.0))), TRUE_FRONT),
        instance=instance,
        can_be_gamed=not instance,
    )


SUITES = [
    Suite(
        name="zdt",
        revision=1,
        summary="Two objectives (Zitzler, Deb and Thiele 2000)",
        problems=list(_DIMS),
        build=_build,
        dims=range(2, 1001),
        default_dim_of=_DIMS.__getitem__,
        true_front=true_front,
    )
]
