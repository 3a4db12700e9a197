"""Who survives: nondominated sorting, the crowding distance, and hypervolume contributions.

`costs` has a row for each member of the population, and `members` lists some of those rows.
"""

import math

import numpy as np

from antbench_core.arrays import Indices, Matrix, Rng, Vector
from antbench_core.compiling import allocating_step, step
from antbench_solvers.numerics.vectors import dot

_REFERENCE = 2.0  # beyond the scaled front, so that its ends are kept
_RAYS = 12  # where contributions are estimated


@step
def _wins_tie(costs: Matrix, a: int, b: int, objective: int) -> bool:
    for k in range(objective + 1, costs.shape[1]):
        if costs[a, k] != costs[b, k]:
            return bool(costs[a, k] < costs[b, k])
    return True


@step
def sort_by(members: Indices, costs: Matrix, objective: int) -> None:
    """Shell's sort. Ties go by the following objectives, so no member dominates an earlier one."""
    gap = 1
    while gap < members.size // 3:
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, members.size):
            moving = members[start]
            cost = costs[np.uint64(moving), objective]
            place = start
            while place >= gap:
                other = members[np.uint64(place - gap)]
                before = costs[np.uint64(other), objective]
                if before < cost or (before == cost and _wins_tie(costs, other, moving, objective)):
                    break
                members[np.uint64(place)] = other
                place -= gap
            members[np.uint64(place)] = moving
        gap //= 3


@step
def dominates(costs: Matrix, a: int, b: int) -> bool:
    is_better = is_worse = False
    for k in range(costs.shape[1]):
        is_better |= costs[np.uint64(a), k] < costs[np.uint64(b), k]
        is_worse |= costs[np.uint64(a), k] > costs[np.uint64(b), k]
    return is_better and not is_worse


@allocating_step
def rank(members: Indices, costs: Matrix, ranks: Vector) -> None:
    """Gives each member the number of its front, from 0 (Zhang et al. 2015)."""
    sort_by(members, costs, 0)
    latest = np.full(members.size, -1)  # of each front
    earlier = np.full(costs.shape[0], -1)  # the member that joined the same front before
    for member in members:
        front = 0
        rival = latest[front]
        while rival >= 0:
            if dominates(costs, rival, member):
                front += 1
                rival = latest[front]
            else:  # with two objectives, only the latest of a front can dominate
                rival = earlier[np.uint64(rival)] if costs.shape[1] > 2 else -1
        ranks[member] = front
        earlier[member] = latest[front]
        latest[front] = member


@step
def crowding(members: Indices, costs: Matrix, merits: Vector) -> None:
    """The crowding distances within one front (Deb et al. 2002, section III-B)."""
    for member in members:
        merits[member] = 0.0
    for k in range(costs.shape[1]):
        sort_by(members, costs, k)
        span = costs[members[-1], k] - costs[members[0], k]
        if span > 0:
            merits[members[0]] = merits[members[-1]] = math.inf
            for place in range(1, members.size - 1):
                gap = costs[members[place + 1], k] - costs[members[place - 1], k]
                merits[members[place]] += gap / span


@step
def _free_area(points: Matrix, by_x: Indices, own: int, height: float) -> float:
    """The area at that height which only the point `own` dominates."""
    x, y = points[own, 0], points[own, 1]
    area = 0.0
    left = x
    top = _REFERENCE
    for other in by_x:
        if other != own and points[other, 2] <= height and points[other, 1] < top:
            right = max(points[other, 0], x)
            area += (right - left) * (top - y)
            left = right
            top = max(points[other, 1], y)
            if top == y:
                break
    return float(area + (_REFERENCE - left) * (top - y))


@step
def _free_volume(points: Matrix, by_x: Indices, by_z: Indices, own: int) -> float:
    """Sweeps upwards, and finds the area anew only where another point may cut into it."""
    x, y, height = points[own, 0], points[own, 1], points[own, 2]
    area = _free_area(points, by_x, own, height)
    volume = 0.0
    right = top = _REFERENCE
    for other in by_z:
        if other == own or points[other, 0] >= right or points[other, 1] >= top:
            continue
        if points[other, 2] > height:
            volume += area * (points[other, 2] - height)
            height = points[other, 2]
            area = _free_area(points, by_x, own, height)
        right = points[other, 0] if points[other, 1] <= y else right
        top = points[other, 1] if points[other, 0] <= x else top
        if area <= 0:
            break
    return float(volume + area * (_REFERENCE - height))


@allocating_step
def _estimate_contributions(rng: Rng, members: Indices, points: Matrix, merits: Vector) -> None:
    """Measures how far each member alone dominates along some rays (Shang, Ishibuchi and Ni 2020).

    All members get the same rays, so that chance favours none.
    """
    count = points.shape[1]
    slowness = np.empty(count)
    for _ in range(_RAYS):
        for k in range(count):
            slowness[k] = abs(rng.standard_normal()) + 1e-9
        norm = math.sqrt(dot(slowness, slowness))
        for k in range(count):
            slowness[k] = norm / slowness[k]
        for member in members:
            length = math.inf
            for k in range(count):
                length = min(length, (_REFERENCE - points[member, k]) * slowness[k])
            for other in members:
                reached = 0.0 if other != member else math.inf
                for k in range(count):
                    reached = max(reached, (points[other, k] - points[member, k]) * slowness[k])
                length = min(length, reached)
            merits[member] += length**count


@allocating_step
def contributions(rng: Rng, members: Indices, costs: Matrix, merits: Vector) -> None:
    """The hypervolume that each member of one front alone dominates, with the front scaled to 1.

    It is exact for up to three objectives. With two, both ends of the front are kept, as in Beume
    et al. (2007).
    """
    count = costs.shape[1]
    points = np.zeros((costs.shape[0], max(count, 3)))
    for k in range(count):
        low, high = math.inf, -math.inf
        for member in members:
            low, high = min(low, costs[member, k]), max(high, costs[member, k])
            merits[member] = 0.0
        for member in members:
            points[member, k] = (costs[member, k] - low) / (high - low) if high > low else 0.0
    sort_by(members, points, 0)
    if count > 3:
        _estimate_contributions(rng, members, points, merits)
    elif count == 3:
        by_z = members.copy()
        sort_by(by_z, points, 2)
        for member in members:
            merits[member] = _free_volume(points, members, by_z, member)
    else:
        merits[members[0]] = merits[members[-1]] = math.inf
        for place in range(1, members.size - 1):
            width = points[members[place + 1], 0] - points[members[place], 0]
            merits[members[place]] = width * (
                points[members[place - 1], 1] - points[members[place], 1]
            )
