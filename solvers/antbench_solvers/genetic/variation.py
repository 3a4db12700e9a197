"""Simulated binary crossover and polynomial mutation, in their bounded forms (Deb 2001).

A discrete variable stays on its levels. A categorical one is swapped or drawn anew, since its
values have no order.
"""

import math

import numpy as np

from antbench_core.arrays import Indices, Rng, Vector
from antbench_core.compiling import step
from antbench_solvers.evaluation.state import RunState
from antbench_solvers.numerics.draws import draw_index, splitmix

_SAME = 1e-14  # of the range
_NO_EFFECT = 1e-6  # a bound that cuts off a smaller share of the children is left to clipping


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
def _spread(room: float, u: float, eta: float, far: float) -> float:
    """Returns beta_q. `room` is the distance to the bound, over that between the parents."""
    u *= 2 if room > far else 2 - (1 + 2 * room) ** -(eta + 1)
    return math.exp(math.copysign(math.log(min(u, 2 - u)), u - 1) / (eta + 1))


@step
def cross(
    run: RunState, seed: int, categorical: Indices, x: Vector, other: Vector, eta: float
) -> None:
    """Turns x, a copy of one parent, into a child. Half of the variables take part.

    With the parents swapped and the same `seed`, it makes the other child of the pair.
    """
    far = _NO_EFFECT ** (-1 / (eta + 1)) / 2
    for i in range(x.size):
        bits = np.int64(splitmix(seed, i))
        low, high = min(x[i], other[i]), max(x[i], other[i])
        if bits & 1 or high - low <= _SAME * (run.upper[i] - run.lower[i]):
            continue
        if categorical[i]:
            x[i] = other[i]
            continue
        side = ((bits & 2) - 1.0) * math.copysign(1.0, x[i] - other[i])
        room = low - run.lower[i] if side < 0 else run.upper[i] - high
        u = 0.5 + ((bits >> 12) + 0.5) * 2.0**-52
        reach = _spread(room / (high - low), u, eta, far) * (high - low)
        x[i] = _allowed(run, i, (low + high + side * reach) / 2)


@step
def mutate(
    run: RunState, rng: Rng, categorical: Indices, x: Vector, rate: float, eta: float
) -> None:
    """Each variable mutates at that `rate`. The gaps between those that do are drawn."""
    i = -1
    while rate > 0:
        i += 1 + int(min(math.log(1 - rng.random()) / math.log1p(-rate), x.size))
        if i >= x.size:
            break
        width = run.upper[i] - run.lower[i]
        if width == 0:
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
