"""The solution archive, and the steps on it that all the ant colonies share."""

import math
from typing import NamedTuple

import numpy as np

from antbench_solvers.ants.column_distances import LANES, sum_distances
from antbench_solvers.core.draws import draw_by_odds, draw_normals
from antbench_solvers.core.parameter import Parameter
from antbench_solvers.core.vectors import copy_into
from antbench_suites.compiling import Indices, Matrix, Rng, Vector, allocating_step, step


def locality(default: float) -> Parameter:
    return Parameter(default, "locality: small values favour the best", valid="(0, inf)", tune=(0.001, 1), log=True)


def width(default: float, tune: tuple[float, float] = (0.05, 2)) -> Parameter:
    return Parameter(default, "width of the sampling: large values converge slowly", valid="(0, inf)", tune=tune)


def archive_size(default: int, tune: tuple[int, int] | bool = False) -> Parameter:
    return Parameter(default, "solutions in the archive", valid="[2, 10000]", tune=tune, log=True)


class Archive(NamedTuple):
    """Points stay in their slots; only `scores` and `slots`, which are in order of rank, move."""

    points: Matrix
    scores: Vector
    slots: Indices


@allocating_step
def new_archive(size: int, dim: int) -> Archive:
    """NaN marks an empty place, which any score displaces."""
    return Archive(np.zeros((size, dim)), np.full(size, np.nan), np.arange(size))


@step
def offer(archive: Archive, x: Vector, score: float) -> int:
    """Puts x in place of the worst solution if it is better. Returns its slot, or -1."""
    points, scores, slots = archive
    rank = scores.size - 1
    if score >= scores[rank]:
        return -1
    slot = slots[rank]
    while rank > 0 and not score >= scores[rank - 1]:
        scores[rank], slots[rank] = scores[rank - 1], slots[rank - 1]
        rank -= 1
    scores[rank], slots[rank] = score, slot
    copy_into(points[slot], x)
    return int(slot)


@allocating_step
def rank_weights(size: int, q: float) -> Vector:
    """Liao (2011), Eq. 2.2, scaled to sum to 1."""
    weights, total = np.empty(size), 0.0
    for rank in range(size):
        weights[rank] = math.exp(-0.5 * (rank / (q * size)) ** 2)
        total += weights[rank]
    for rank in range(size):
        weights[rank] /= total
    return weights


@step
def choose_guide(rng: Rng, archive: Archive, weights: Vector) -> int:
    return int(archive.slots[draw_by_odds(rng, weights, 1.0)])


@step
def measure_spread(points: Matrix, guide: int, xi: float, sigma: Vector) -> None:
    """Eq. 2.3: xi times the mean distance to the guide, for each coordinate."""
    size, dim = points.shape
    if dim >= LANES:
        for column in range(0, dim, LANES):
            sum_distances(points, guide, min(column, dim - LANES), sigma)
    else:
        for i in range(dim):
            sigma[i] = 0.0
            for row in range(size):
                sigma[i] += abs(points[row, i] - points[guide, i])
    for i in range(dim):
        sigma[i] *= xi / max(size - 1, 1)


@step
def sample_around(rng: Rng, centre: Vector, sigma: Vector, x: Vector) -> None:
    draw_normals(rng, x)
    for i in range(x.size):
        x[i] = centre[i] + sigma[i] * x[i]
