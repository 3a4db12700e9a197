"""DTLZ1 to DTLZ7 (Deb, Thiele, Laumanns and Zitzler 2005).

With M objectives, the first M - 1 variables give the position on the front, and g, of the other k,
the distance from it. An instance moves the optimum of those k, and keeps the front.
"""

import math
from itertools import product

import numpy as np

from antbench_core.arrays import Matrix, Vector
from antbench_core.compiling import lean_entry, step
from antbench_core.errors import InputError
from antbench_core.indicators import Scale, lattice, nondominated
from antbench_suites.multiobjective.common import (
    OBJECTIVE_COUNTS,
    TRUE_FRONT,
    front_problem,
    moved_optimum,
    with_objectives,
)
from antbench_suites.problems.model import CompiledModel, pack
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.suite import Suite
from antbench_suites.problems.variables import reals

_USUAL_OBJECTIVES = 3
_K = {"dtlz1": 5, **{f"dtlz{number}": 10 for number in range(2, 7)}, "dtlz7": 20}
# The front of DTLZ7 has each of its first objectives in these two intervals.
_PIECES = ((0.0, 0.2514118360), (0.6316265307, 0.8594008566))


@step
def _distance(number: int, x: Vector, optimum: Vector) -> float:
    g = 0.0
    for i in range(x.size):
        y = x[i] - optimum[i]
        if number in (1, 3):
            g += 100 * (1 + y * y - math.cos(20 * math.pi * y))
        elif number < 6:
            g += y * y
        else:
            share = abs(y) / max(optimum[i], 1 - optimum[i])
            g += share**0.1 if number == 6 else 9 * share / x.size
    return g


@lean_entry
def _kernel(x: Vector, data: Vector, work: Vector, out: Vector) -> None:
    """`data` has the number of the problem, and then the optimum of the last k variables."""
    number = int(data[0])
    M = out.size
    g = _distance(number, x[M - 1 :], data[1:])
    if number == 7:
        out[M - 1] = (2 + g) * M
        for i in range(M - 1):
            out[i] = x[i]
            out[M - 1] -= x[i] * (1 + math.sin(3 * math.pi * x[i]))
        return
    radius = (1 + g) / 2 if number == 1 else 1 + g
    for i in range(M - 1):
        share = x[i] ** 100 if number == 4 else x[i]
        if number in (5, 6) and i > 0:
            share = (1 + 2 * g * share) / (2 * (1 + g))
        out[M - 1 - i] = radius * (1 - share if number == 1 else math.sin(share * math.pi / 2))
        radius *= share if number == 1 else math.cos(share * math.pi / 2)
    out[0] = radius


def _last_of_7(others: Matrix) -> Vector:
    dips = others * (1 + np.sin(3 * np.pi * others))
    return np.asarray(2 * (others.shape[1] + 1) - dips.sum(axis=1))


def _curve(objectives: int, angles: Vector) -> Matrix:
    """The front of DTLZ5 and DTLZ6."""
    halvings = np.minimum(np.arange(objectives - 1, 0, -1), objectives - 2)
    return np.column_stack([np.outer(np.cos(angles), 0.5 ** (halvings / 2)), np.sin(angles)])


def true_front(name: str, objectives: int, size: int) -> Matrix | None:
    """Beyond three objectives, the fronts of DTLZ5 and DTLZ6 have parts of unknown shape."""
    if name in ("dtlz5", "dtlz6"):
        return _curve(objectives, np.linspace(0, np.pi / 2, size)) if objectives <= 3 else None
    if name == "dtlz7":
        each = max(1, int(size ** (1 / (objectives - 1)) / 2))
        values = np.concatenate([np.linspace(end, start, each) for start, end in _PIECES])
        others = np.array(list(product(values, repeat=objectives - 1)))
        points = np.column_stack([others, _last_of_7(others)])
        return np.asarray(points[nondominated(points)])
    weights = lattice(objectives, size)
    return weights / (2 if name == "dtlz1" else np.linalg.norm(weights, axis=1, keepdims=True))


def _scale(name: str, objectives: int) -> Scale:
    if name == "dtlz7":
        ends = np.full((1, objectives - 1), _PIECES[1][1])
        ideal, nadir = np.append(0 * ends, _last_of_7(ends)), np.append(ends, 2 * objectives)
        return Scale.between(ideal, nadir, TRUE_FRONT)
    if name in ("dtlz5", "dtlz6"):
        nadir = _curve(objectives, np.array([0, np.pi / 2])).max(axis=0)
        source = TRUE_FRONT if objectives <= 3 else "the curve that is a part of the true front"
        return Scale.between(np.zeros(objectives), nadir, source)
    return Scale((0.0,) * objectives, (0.5 if name == "dtlz1" else 1.0,) * objectives, TRUE_FRONT)


def _default_dim(name: str, objectives: int = _USUAL_OBJECTIVES) -> int:
    return objectives - 1 + _K[name]


def _build(name: str, dim: int, instance: int, objectives: int = _USUAL_OBJECTIVES) -> Problem:
    k = dim - objectives + 1
    if k < 1:
        raise InputError(
            f"dtlz/{name} needs at least as many variables as its {objectives} objectives."
        )
    number = int(name[-1])
    optimum = moved_optimum(name, k, instance) if instance else np.full(k, 0.5 * (number < 6))
    return front_problem(
        with_objectives(f"dtlz/{name}", objectives, _USUAL_OBJECTIVES),
        reals(dim, 0, 1),
        CompiledModel(_kernel, pack(number, optimum)),
        _scale(name, objectives),
        instance=instance,
        can_be_gamed=not instance,
    )


SUITES = [
    Suite(
        name="dtlz",
        revision=1,
        summary="Three objectives, or any number up to ten (Deb et al. 2005)",
        problems=list(_K),
        build=_build,
        dims=range(2, 1001),
        default_dim_of=_default_dim,
        options={"objectives": OBJECTIVE_COUNTS},
        true_front=true_front,
    )
]
