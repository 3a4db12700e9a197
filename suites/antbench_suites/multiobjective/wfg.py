"""WFG1 to WFG9, with the symbols of Huband, Hingston, Barone and While (2006).

The variables are scaled to y in [0, 1]. Transformations bias (b), shift (s) and reduce (r) them to
t, which has a value for each of the M objectives. The first k variables give the position on the
front, and the other l the distance from it.
"""

import math

import numpy as np

from antbench_core.arrays import Matrix, Vector
from antbench_core.compiling import lean_entry, step
from antbench_core.errors import InputError
from antbench_core.indicators import Scale, lattice, nondominated
from antbench_suites.multiobjective.common import (
    OBJECTIVE_COUNTS,
    TRUE_FRONT,
    front_problem,
    with_objectives,
)
from antbench_suites.problems.model import CompiledModel, pack
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.suite import Suite
from antbench_suites.problems.variables import real

_USUAL_OBJECTIVES = 2
_USUAL_L = 20
_OPTIMUM = 0.35


@step
def _unit(y: float) -> float:
    """Rounding can take a value just outside of [0, 1]."""
    return min(max(y, 0.0), 1.0)


@step
def _s_linear(y: float) -> float:
    return _unit((_OPTIMUM - y) / _OPTIMUM if y <= _OPTIMUM else (y - _OPTIMUM) / (1 - _OPTIMUM))


@step
def _s_decept(y: float) -> float:
    A, B, C = _OPTIMUM, 0.001, 0.05
    left = math.floor(y - A + B) * (1 - C + (A - B) / B) / (A - B)
    right = math.floor(A + B - y) * (1 - C + (1 - A - B) / B) / (1 - A - B)
    return _unit(1 + (abs(y - A) - B) * (left + right + 1 / B))


@step
def _s_multi(y: float, B: float) -> float:
    A = 30
    distance = _s_linear(y) / 2
    wave = math.cos((4 * A + 2) * math.pi * (0.5 - distance))
    return _unit((1 + wave + 4 * B * distance**2) / (B + 2))


@step
def _b_flat(y: float) -> float:
    A, B, C = 0.8, 0.75, 0.85
    if y < B:
        return _unit(A - A * (B - y) / B)
    return _unit(A + (1 - A) * (y - C) / (1 - C)) if y > C else A


@step
def _b_param(y: float, u: float) -> float:
    A, B, C = 0.98 / 49.98, 0.02, 50
    return _unit(y ** (B + (C - B) * (A - (1 - 2 * u) * abs(math.floor(0.5 - u) + A))))


@step
def _r_sum(y: Vector, first_weight: float, weight_step: float) -> float:
    total = weights = 0.0
    for i in range(y.size):
        total += (first_weight + i * weight_step) * y[i]
        weights += first_weight + i * weight_step
    return _unit(total / weights)


@step
def _r_nonsep(y: Vector) -> float:
    """With the greatest degree of non-separability, which is the only one that the suite uses."""
    total = 0.0
    for i in range(y.size):
        total += y[i]
        for j in range(y.size):
            total += abs(y[i] - y[j])
    half = (y.size + 1) // 2
    return _unit(total / (half * (1 + 2 * y.size - 2 * half)))


@step
def _bias(number: int, y: Vector, k: int) -> None:
    """The order is such that each mean is of values that have not yet changed."""
    if number == 8:
        for i in range(y.size - 1, k - 1, -1):
            y[i] = _b_param(y[i], _r_sum(y[:i], 1.0, 0.0))
    elif number in (7, 9):
        for i in range(k if number == 7 else y.size - 1):
            y[i] = _b_param(y[i], _r_sum(y[i + 1 :], 1.0, 0.0))


@step
def _shifted(number: int, y: float, is_distance: bool) -> float:
    if number == 4:
        return _s_multi(y, 10.0)
    if number == 9 and is_distance:
        return _s_multi(y, 95.0)
    if number in (5, 9):
        return _s_decept(y)
    y = _s_linear(y) if is_distance else y
    if number == 1:
        return _unit((_b_flat(y) if is_distance else y) ** 0.02)
    return y


@step
def _reduced(number: int, y: Vector, start: int, end: int) -> float:
    if number in (6, 9):
        return _r_nonsep(y[start:end])
    if number == 1:
        return _r_sum(y[start:end], start + 1.0, 1.0)
    return _r_sum(y[start:end], 1.0, 0.0)


@step
def _place(number: int, t: Vector, distance: float, out: Vector) -> None:
    """The shapes: convex for WFG1 and WFG2, linear for WFG3, and concave for the others."""
    M = out.size
    h = 1.0
    for i in range(M - 1):
        x = distance * (t[i] - 0.5) + 0.5 if number == 3 and i > 0 else t[i]
        sine, cosine = math.sin(x * math.pi / 2), math.cos(x * math.pi / 2)
        out[M - 1 - i] = h * (1 - sine if number < 3 else 1 - x if number == 3 else cosine)
        h *= 1 - cosine if number < 3 else x if number == 3 else sine
    out[0] = h
    if number == 1:
        out[M - 1] = 1 - t[0] - math.cos(10 * math.pi * t[0] + math.pi / 2) / (10 * math.pi)
    elif number == 2:
        out[M - 1] = 1 - t[0] * math.cos(5 * math.pi * t[0]) ** 2
    for m in range(M):
        out[m] = distance + 2 * (m + 1) * _unit(out[m])


@lean_entry
def _kernel(z: Vector, data: Vector, work: Vector, out: Vector) -> None:
    """`data` has the number of the problem and k. `work` has room for y and t."""
    number, k = int(data[0]), int(data[1])
    n = z.size
    y, t = work[:n], work[n:]
    for i in range(n):
        y[i] = _unit(z[i] / (2 * (i + 1)))
    _bias(number, y, k)
    for i in range(n):
        y[i] = _shifted(number, y[i], i >= k)
    if number in (2, 3):
        n = (n + k) // 2
        for i in range(k, n):
            y[i] = _r_nonsep(y[2 * i - k : 2 * i - k + 2])
    group = k // (out.size - 1)
    for m in range(out.size - 1):
        t[m] = _reduced(number, y, m * group, (m + 1) * group)
    _place(number, t, _reduced(number, y, k, n), out)


@lean_entry
def _place_rows(number: int, positions: Matrix, points: Matrix) -> None:
    for row in range(positions.shape[0]):
        _place(number, positions[row], 0.0, points[row])


def true_front(name: str, objectives: int, size: int) -> Matrix | None:
    """Beyond two objectives, the front of WFG3 has further parts of unknown shape."""
    from scipy.stats import qmc

    number = int(name[-1])
    if number > 3:
        weights = lattice(objectives, size)
        directions = weights / np.linalg.norm(weights, axis=1, keepdims=True)
        return np.asarray(directions * 2 * np.arange(1, objectives + 1))
    if number == 3 and objectives > 2:
        return None
    positions = qmc.Halton(objectives - 1, scramble=False).random(size)
    positions = np.vstack([positions, np.tri(objectives - 1)])  # the corners
    points = np.empty((len(positions), objectives))
    _place_rows(number, np.ascontiguousarray(positions), points)
    return np.asarray(points[nondominated(points)])


def _position_variables(objectives: int) -> int:
    return max(4, 2 * (objectives - 1))


def _default_dim(name: str, objectives: int = _USUAL_OBJECTIVES) -> int:
    return _position_variables(objectives) + _USUAL_L


def _build(name: str, dim: int, instance: int, objectives: int = _USUAL_OBJECTIVES) -> Problem:
    number = int(name[-1])
    k = _position_variables(objectives)
    if dim <= k:
        raise InputError(f"with {objectives} objectives, wfg/{name} needs more than {k} variables.")
    if number in (2, 3) and dim % 2:
        raise InputError(f"wfg/{name} needs an even number of variables, not {dim}.")
    source = "the paper's bounds of the front" if number == 3 and objectives > 2 else TRUE_FRONT
    return front_problem(
        with_objectives(f"wfg/{name}", objectives, _USUAL_OBJECTIVES),
        tuple(real(f"x{i}", 0, 2 * i) for i in range(1, dim + 1)),
        CompiledModel(_kernel, pack(number, k), np.zeros(dim + objectives)),
        Scale.between(np.zeros(objectives), 2 * np.arange(1, objectives + 1), source),
    )


SUITES = [
    Suite(
        name="wfg",
        revision=1,
        summary="Two objectives, or any number up to ten (Huband et al. 2006)",
        problems=[f"wfg{number}" for number in range(1, 10)],
        build=_build,
        dims=range(5, 1001),
        default_dim_of=_default_dim,
        instances=(0,),
        options={"objectives": OBJECTIVE_COUNTS},
        true_front=true_front,
    )
]
