"""Whether one solver's runs beat another's, on one problem or on several at once.

Ranks are taken within each problem and then added up (van Elteren 1960), so no problem's units
matter. On one problem these are Wilcoxon's signed-rank test and Mann and Whitney's test.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from antbench.analysis.significance import EXACT_UP_TO, differences
from antbench.analysis.ties import TOLERANCE, midranks, with_ties
from antbench_core.compiling import Vector

# The rank-sum test is exact where SciPy's is, and here with ties too.
_EXACT_SMALLER_SAMPLE = 8
_EXACT_BOTH_SAMPLES = 200

Samples = Sequence[tuple[Vector, Vector]]  # both solvers' scores on each problem


class RunTest(NamedTuple):
    p: float
    favours_first: bool
    paired: bool


def _exact_p(ways: Vector, observed: float) -> float:
    """`ways[k]` counts the arrangements whose doubled rank sum is k."""
    place = round(2 * observed)
    tail = min(ways[: place + 1].sum(), ways[place:].sum())
    return min(1.0, float(2 * tail / ways.sum()))


def _normal_p(excess: float, variance: float) -> float:
    if variance <= 0:
        return 1.0
    return math.erfc(max(abs(excess) - 0.5, 0) / math.sqrt(2 * variance))


def _signed_ranks(first: Vector, second: Vector) -> Vector:
    gaps = differences(first, second)
    gaps = gaps[gaps != 0]
    return np.asarray(np.sign(gaps) * midranks(with_ties(np.abs(gaps), TOLERANCE)))


def _signed_rank_test(samples: Samples) -> RunTest:
    signed = np.concatenate([_signed_ranks(*sample) for sample in samples])
    ranks = np.abs(signed)
    if signed.size <= EXACT_UP_TO:
        ways = np.ones(1)
        for rank in ranks:
            shift = np.zeros(round(2 * rank))
            ways = np.concatenate([ways, shift]) + np.concatenate([shift, ways])
        p = _exact_p(ways, ranks[signed > 0].sum())
    else:
        p = _normal_p(signed.sum() / 2, (ranks**2).sum() / 4)
    return RunTest(p, favours_first=bool(signed.sum() < 0), paired=True)


def _ways_to_draw(ranks: Vector, size: int) -> Vector:
    """For each doubled sum, how many subsets of that size have it."""
    width = 2 * size * ranks.size + 1
    ways = np.zeros((size + 1, width))
    ways[0, 0] = 1
    for doubled in np.round(2 * ranks).astype(int):
        ways[1:, doubled:] += ways[:-1, : width - doubled].copy()
    return np.asarray(ways[size])


def _rank_sum_test(samples: Samples) -> RunTest:
    sizes = [first.size for first, _ in samples]
    total = sum(first.size + second.size for first, second in samples)
    if 2 * sum(sizes) > total:
        mirrored = _rank_sum_test([(second, first) for first, second in samples])
        return mirrored._replace(favours_first=not mirrored.favours_first and mirrored.p < 1)
    strata = [(midranks(np.concatenate(sample)), sample[0].size) for sample in samples]
    observed = sum(ranks[:size].sum() for ranks, size in strata)
    excess = observed - sum(size * ranks.mean() for ranks, size in strata)
    if sum(sizes) <= _EXACT_SMALLER_SAMPLE and total <= _EXACT_BOTH_SAMPLES:
        ways = reduce(np.convolve, (_ways_to_draw(*stratum) for stratum in strata))
        p = _exact_p(ways, observed)
    else:
        variance = sum(
            size * (ranks.size - size) / ranks.size * ranks.var(ddof=1) for ranks, size in strata
        )
        p = _normal_p(excess, variance)
    return RunTest(p, favours_first=bool(excess < 0), paired=False)


def without_gaps(columns: Samples) -> Samples:
    return [(first[~np.isnan(first)], second[~np.isnan(second)]) for first, second in columns]


def made_the_same_runs(columns: Samples) -> bool:
    return all((np.isnan(first) == np.isnan(second)).all() for first, second in columns)


def compare_runs(columns: Samples, *, paired: bool) -> RunTest:
    """Two-sided. NaN is a run that was not made; runs are paired only if both made the same."""
    if paired and made_the_same_runs(columns):
        return _signed_rank_test(without_gaps(columns))
    return _rank_sum_test(without_gaps(columns))


def least_p(sizes: Sequence[tuple[int, int]], *, paired: bool) -> float:
    """The p of a solver whose every run is better, with these numbers of runs on each problem."""
    samples = [
        (-np.arange(1, first + 1, dtype=float), np.arange(second, dtype=float))
        for first, second in sizes
    ]
    return (_signed_rank_test if paired else _rank_sum_test)(samples).p
