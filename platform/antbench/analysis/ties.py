"""Values that differ only in their last digits count as equal, and share their rank."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from antbench_core.compiling import Vector

TOLERANCE = 1e-9


def are_close(first: ArrayLike, second: ArrayLike, tolerance: float) -> NDArray[np.bool_]:
    a = np.asarray(first, dtype=float)
    b = np.asarray(second, dtype=float)
    with np.errstate(invalid="ignore", over="ignore"):
        gap = np.abs(a - b)
        is_near = gap <= tolerance * np.maximum(np.abs(a), np.abs(b))
    return np.asarray((a == b) | (is_near & np.isfinite(gap)))


def with_ties(values: Vector, tolerance: float) -> Vector:
    """Each value becomes the least of its group, and no group is wider than the tolerance."""
    distinct, places = np.unique(values, return_inverse=True)
    joins_the_last = np.flatnonzero(are_close(distinct[:-1], distinct[1:], tolerance)) + 1
    levels = distinct.tolist()
    for index in joins_the_last.tolist():
        least = levels[index - 1]
        if levels[index] - least <= tolerance * max(abs(least), abs(levels[index])):
            levels[index] = least
    return np.array(levels, dtype=float)[places].reshape(values.shape)


def midranks(values: Vector) -> Vector:
    """SciPy's `rankdata`, which takes ten times as long on a few values."""
    ordered = np.sort(values)
    below = np.searchsorted(ordered, values, "left")
    return np.asarray((below + np.searchsorted(ordered, values, "right") + 1) / 2)
