"""Quality indicators of Pareto fronts, and the scale on which they are measured.

All objectives here are costs, so a maximised one is negated. A set of points has a row for each.
moocore does the computing. It is imported on first use, since most commands need no indicator.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from antbench_core.arrays import Matrix

REFERENCE = 1.1  # with 1, the ends of a front would add no volume

_ALWAYS_EXACT_UP_TO = 4  # objectives
_EXACT_POINTS = {5: 1000, 6: 250, 7: 100, 8: 50}  # by objectives; each takes under about 0.1 s
_FEW_POINTS = 20
_DIRECTIONS_OF_AN_ESTIMATE = 2**14
_R2_WEIGHTS = 1000


def nondominated(costs: Matrix) -> NDArray[np.bool_]:
    """Marks the rows that no other dominates. Of equal rows, it marks only the first.

    Every value must be finite: moocore drops valid points beside one that has a NaN.
    """
    import moocore

    return np.asarray(moocore.is_nondominated(costs)) if len(costs) else np.zeros(0, dtype=bool)


def lattice(objectives: int, most: int) -> Matrix:
    """Returns up to `most` evenly spaced rows of weights that sum to 1 (Das and Dennis 1998)."""
    steps = 1
    while math.comb(steps + objectives, objectives - 1) <= most:
        steps += 1
    slots = steps + objectives - 1
    dividers = np.array(list(combinations(range(slots), objectives - 1)))
    return np.asarray((np.diff(dividers, prepend=-1, append=slots) - 1) / steps)


@dataclass(frozen=True)
class Scale:
    """Takes the ideal point to 0 and the nadir point to 1, in each objective.

    `source` says in words where the two come from. `reference` is each coordinate of the
    hypervolume's reference point, after scaling.
    """

    ideal: tuple[float, ...]
    nadir: tuple[float, ...]
    source: str
    reference: float = REFERENCE

    @classmethod
    def between(
        cls, ideal: ArrayLike, nadir: ArrayLike, source: str, reference: float = REFERENCE
    ) -> "Scale":
        low, high = (tuple(np.asarray(point, float).tolist()) for point in (ideal, nadir))
        return cls(low, high, source, reference)

    @classmethod
    def of_points(cls, costs: Matrix, source: str) -> "Scale":
        """Spans the front of some points.

        In an objective in which that front has one value, it spans all the points. If those agree
        too, it spans the size of that value, or 1.
        """
        front = costs[nondominated(costs)]
        ideal, nadir = front.min(axis=0), front.max(axis=0)
        nadir = np.where(nadir > ideal, nadir, costs.max(axis=0))
        nadir = np.where(nadir > ideal, nadir, ideal + np.maximum(np.abs(ideal), 1))
        return cls.between(ideal, nadir, source)

    def scaled(self, costs: Matrix) -> Matrix:
        """Halves are subtracted, so that the largest numbers cannot overflow."""
        ideal, nadir = np.divide(self.ideal, 2), np.divide(self.nadir, 2)
        with np.errstate(over="ignore"):
            return np.asarray(((costs / 2 - ideal) / (nadir - ideal)).clip(-1e30, 1e100))


def is_estimated(points: int, objectives: int) -> bool:
    """Whether the exact hypervolume of so large a set would take too long."""
    return objectives > _ALWAYS_EXACT_UP_TO and points > _EXACT_POINTS.get(objectives, _FEW_POINTS)


def hypervolume(points: Matrix, reference: float) -> float:
    """Returns the volume that the points dominate below the reference point."""
    import moocore

    inside = points[(points < reference).all(axis=1)]
    if not len(inside):
        return 0.0
    if is_estimated(*inside.shape):
        return float(moocore.hv_approx(inside, ref=reference, nsamples=_DIRECTIONS_OF_AN_ESTIMATE))
    return float(moocore.hypervolume(inside, ref=reference))


@cache
def _r2_weights(objectives: int) -> Matrix:
    return lattice(objectives, _R2_WEIGHTS)


def _r2(points: Matrix) -> float:
    """moocore has it for two objectives. A cost below the ideal one counts as ideal."""
    import moocore

    points = points.clip(0)
    if points.shape[1] == 2:
        return float(moocore.r2_exact(points, ref=[0.0, 0.0]))
    weights = _r2_weights(points.shape[1])
    distances = np.zeros((len(weights), len(points)))
    for weight, values in zip(weights.T, points.T, strict=True):
        np.maximum(distances, np.outer(weight, values), out=distances)
    return float(distances.min(axis=1).mean())


@dataclass(frozen=True)
class Indicator:
    """Measures a front with one number."""

    name: str
    title: str
    sign: float = 1.0  # it turns the value into a cost
    needs_reference_front: bool = False

    def of(self, costs: Matrix, scale: Scale, reference_front: Any = None) -> float:
        """Returns NaN for a front without a point. The reference front has costs too."""
        import moocore

        if not len(costs):
            return math.nan
        points = scale.scaled(costs)
        if not self.needs_reference_front:
            return _r2(points) if self.name == "r2" else hypervolume(points, scale.reference)
        distance = moocore.igd_plus if self.name == "igd+" else moocore.epsilon_additive
        return float(distance(points, ref=scale.scaled(reference_front)))


HYPERVOLUME = Indicator("hv", "hypervolume", sign=-1.0)
INDICATORS = {
    indicator.name: indicator
    for indicator in (
        HYPERVOLUME,
        Indicator("igd+", "IGD+", needs_reference_front=True),
        Indicator("epsilon", "epsilon", needs_reference_front=True),
        Indicator("r2", "R2"),
    )
}
