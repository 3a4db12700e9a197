"""Simulated binary crossover and polynomial mutation, in their bounded forms (Deb 2001).

A discrete variable stays on its levels. A categorical one is swapped or drawn anew, since its
values have no order.
"""

import math

from antbench_core.arrays import Indices, Rng, Vector
from antbench_core.compiling import step
from antbench_solvers.evaluation.state import RunState
from antbench_solvers.numerics.draws import draw_index

_SAME = 1e-14  # of the range


@step
def _allowed(run: RunState, i: int, value: float) -> float:
    if run.levels[i]:
        return float(min(max(math.floor(value + 0.5), 0), run.levels[i] - 1))
    return float(min(max(value, run.lower[i]), run.upper[i]))


@step
def draw_point(run: RunState, rng: Rng, x: Vector) -> None:
    for i in range(x.size):
        x[i] = _allowed(run, i, run.lower[i] + (run.upper[i] - run.lower[i]) * rng.random())


@step
def _spread(room: float, u: float, eta: float) -> float:
    """Returns beta_q. `room` is the distance to the bound, over that between the parents."""
    alpha = 2 - (1 + 2 * room) ** -(eta + 1)
    return float((u * alpha if u * alpha <= 1 else 1 / (2 - u * alpha)) ** (1 / (eta + 1)))


@step
def cross(
    run: RunState, rng: Rng, categorical: Indices, x: Vector, other: Vector, eta: float
) -> None:
    """Turns x, a copy of one parent, into a child. Half of the variables take part."""
    for i in range(x.size):
        draw = rng.random()
        low, high = min(x[i], other[i]), max(x[i], other[i])
        if draw < 0.5 or high - low <= _SAME * (run.upper[i] - run.lower[i]):
            continue
        if categorical[i]:
            x[i] = other[i]
            continue
        is_lower = draw < 0.75
        room = low - run.lower[i] if is_lower else run.upper[i] - high
        reach = _spread(room / (high - low), rng.random(), eta) * (high - low)
        x[i] = _allowed(run, i, (low + high + (-reach if is_lower else reach)) / 2)


@step
def mutate(
    run: RunState, rng: Rng, categorical: Indices, x: Vector, rate: float, eta: float
) -> None:
    for i in range(x.size):
        width = run.upper[i] - run.lower[i]
        if rng.random() >= rate or width == 0:
            continue
        if categorical[i]:
            x[i] = draw_index(rng, run.levels[i])
            continue
        u = 2 * rng.random()
        is_down = u < 1
        u = u if is_down else 2 - u
        room = (x[i] - run.lower[i] if is_down else run.upper[i] - x[i]) / width
        reach = width * (1 - (u + (1 - u) * (1 - room) ** (eta + 1)) ** (1 / (eta + 1)))
        reach = max(reach, 1.0) if run.levels[i] else reach
        x[i] = _allowed(run, i, x[i] + (-reach if is_down else reach))
