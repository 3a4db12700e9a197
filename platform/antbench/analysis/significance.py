"""The tests and the effect size.

Lower scores are better; a failed or infeasible trial scores infinity.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from antbench_core.compiling import Vector

EXACT_UP_TO = 20
_LARGEST = np.finfo(float).max


class SignedRank(NamedTuple):
    wins: int
    draws: int
    losses: int
    p: float
    favours_first: bool


def differences(first: ArrayLike, second: ArrayLike) -> Vector:
    """Two infinities draw, and one differs from a number by more than any two numbers do."""
    a = np.asarray(first, dtype=float)
    b = np.asarray(second, dtype=float)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(a == b, 0.0, np.clip(a - b, -_LARGEST, _LARGEST))


def tally(gaps: Vector) -> tuple[int, int, int]:
    """The first solver's wins, draws and losses."""
    return int((gaps < 0).sum()), int((gaps == 0).sum()), int((gaps > 0).sum())


def signed_rank(gaps: Vector) -> SignedRank:
    """Wilcoxon's test, two-sided and without the draws.

    It is exact for few pairs, and otherwise normal with a continuity correction.
    """
    from scipy import stats  # takes a second to load, and most reports do without

    wins, draws, losses = tally(gaps)
    decided = gaps[gaps != 0]
    if not decided.size:
        return SignedRank(0, gaps.size, 0, 1.0, False)
    ranks = np.sign(decided) * stats.rankdata(np.abs(decided))
    method = "exact" if decided.size <= EXACT_UP_TO else "asymptotic"
    p = float(stats.wilcoxon(ranks, correction=True, method=method).pvalue)
    return SignedRank(wins, draws, losses, p, bool(ranks.sum() < 0))


def superiority(first: Vector, second: Vector) -> float:
    """Vargha and Delaney's A12: the chance that a run of the first wins. Ties count half."""
    ordered = np.sort(second)
    not_worse = np.searchsorted(ordered, first, "left") + np.searchsorted(ordered, first, "right")
    return float(1 - not_worse.mean() / (2 * second.size))


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(
        np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    )
    return list(np.minimum(adjusted, 1.0).tolist())


def _range_quantile(count: int, alpha: float) -> float:
    """What the range of so many standard normal values exceeds with probability alpha."""
    lowest, step = np.linspace(-12, 12, 2401, retstep=True)
    density = np.exp(-(lowest**2) / 2) / np.sqrt(2 * np.pi)
    low = 0.0
    high = 20.0
    while high - low > 1e-13:
        middle = (low + high) / 2
        within = special.ndtr(lowest + middle) - special.ndtr(lowest)
        if count * step * density @ within ** (count - 1) < 1 - alpha:
            low = middle
        else:
            high = middle
    return high


def critical_difference(solvers: int, blocks: int, alpha: float) -> float:
    """Nemenyi's least significant difference between mean ranks (Demšar 2006)."""
    studentized = _range_quantile(solvers, alpha)
    return float(studentized * np.sqrt(solvers * (solvers + 1) / (12 * blocks)))
