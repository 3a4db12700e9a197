"""Across problems: ranks, Friedman's test, tests between pairs, and whether anyone won."""

import math
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from antbench.analysis.dataset import Dataset
from antbench.analysis.per_problem import ALL_PAIRS_UP_TO
from antbench.analysis.significance import differences, holm, signed_rank
from antbench.console import listed, plural
from antbench_core.compiling import Vector
from antbench_tuning.friedman import friedman

ENOUGH_PROBLEMS = 10  # with fewer, a test over problems has next to no power


@dataclass(frozen=True)
class Duel:
    """The wins are the first solver's."""

    first: str
    second: str
    wins: int
    draws: int
    losses: int
    p: float
    p_holm: float
    favours_first: bool


@dataclass(frozen=True)
class Split:
    """The duels, counted only on the problems that have, or lack, a property."""

    name: str
    counts: list[tuple[int, int, int]]


@dataclass
class Overall:
    unit: str = "problem"  # or "run": what one block of the tests is
    blocks: int = 0
    mean_ranks: dict[str, float] = field(default_factory=dict)  # the best first
    statistic: float = math.nan
    p: float = math.nan
    duels: list[Duel] = field(default_factory=list)
    splits: list[Split] = field(default_factory=list)
    winner: str | None = None
    verdict: str = ""
    notes: list[str] = field(default_factory=list)


def _blocks(dataset: Dataset, overall: Overall) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores to rank, and the values to take differences of.

    Which ones is settled before any score is seen.
    """
    trials = dataset.trials
    medians = (
        trials.groupby(["case", "solver"], sort=False)["score"]
        .agg(np.median)
        .unstack()[dataset.solvers]
    )
    common = medians.dropna()
    if len(common) < len(medians):
        overall.notes.append(
            f"{plural(len(medians) - len(common), 'problem')} that not every solver ran: "
            "left out of the ranks."
        )
    if (
        len(common) >= ENOUGH_PROBLEMS
        or not trials.duplicated(["case", "solver"]).any()
        or common.empty
    ):
        return common, common
    runs = trials[trials["case"].isin(common.index)].pivot(
        index=["case", "instance", "run"], columns="solver", values="score"
    )
    complete = runs[dataset.solvers].dropna()
    if complete.empty:
        return common, common
    overall.unit = "run"
    if len(complete) < len(runs):
        overall.notes.append(
            f"{plural(len(runs) - len(complete), 'run')} that not every solver made: "
            "left out of the ranks."
        )
    # Within a problem, scores become shares of its ranks, so that no problem's scale outweighs
    # another's.
    return complete, complete.stack().groupby(level="case").rank(pct=True).unstack()


def _duels(values: pd.DataFrame, solvers: list[str]) -> list[Duel]:
    pairs = list(combinations(solvers, 2))
    tested = pairs if len(solvers) <= ALL_PAIRS_UP_TO else pairs[: len(solvers) - 1]
    results = [signed_rank(differences(values[first], values[second])) for first, second in tested]
    adjusted = holm([result.p for result in results] + [1.0] * (len(pairs) - len(tested)))
    return [
        Duel(*pair, result.wins, result.draws, result.losses, result.p, p, result.favours_first)
        for pair, result, p in zip(tested, results, adjusted, strict=False)
    ]


def _tally(gaps: Vector) -> tuple[int, int, int]:
    return int((gaps < 0).sum()), int((gaps == 0).sum()), int((gaps > 0).sum())


def _splits(dataset: Dataset, values: pd.DataFrame, duels: list[Duel]) -> list[Split]:
    cases = [dataset.cases[name] for name in values.index.get_level_values("case")]
    gaps = [differences(values[duel.first], values[duel.second]) for duel in duels]
    splits = []
    for name in dict.fromkeys(name for case in cases for name in case.properties):
        having = [case.properties.get(name) is True for case in cases]
        lacking = [case.properties.get(name) is False for case in cases]
        if any(having) and any(lacking):
            splits.append(Split(name, [_tally(gap[having]) for gap in gaps]))
            splits.append(Split(f"not {name}", [_tally(gap[lacking]) for gap in gaps]))
    return splits


def _judge(overall: Overall, problems: int, alpha: float) -> None:
    leader, *others = overall.mean_ranks
    basis = plural(problems, "problem")
    if overall.unit == "run":
        basis = f"{plural(overall.blocks, 'run')} on {basis}"
    duels = [duel for duel in overall.duels if duel.first == leader]
    differ = len(others) == 1 or overall.p < alpha
    won = [duel for duel in duels if differ and duel.favours_first and duel.p_holm < alpha]
    unbeaten = [duel.second for duel in duels if duel not in won]
    if math.isnan(overall.p):
        overall.verdict = f"No winner: all solvers tie over {basis}."
    elif not unbeaten:
        overall.winner = leader
        p = f"p = {max(duel.p_holm for duel in duels):.2g}"
        rivals = f"{others[0]} ({p})"
        if len(others) > 1:
            rivals = f"each of the other {len(others)} solvers (largest {p})"
        overall.verdict = f"{leader} wins: over {basis} it is significantly better than {rivals}."
        if overall.unit == "run":
            overall.verdict += " That holds for these problems only."
    else:
        is_tied = overall.mean_ranks[leader] == overall.mean_ranks[others[0]]
        place = "shares first rank" if is_tied else "ranks first"
        overall.verdict = (
            f"No clear winner over {basis}: {leader} {place}, but is not significantly better "
            f"than {listed(unbeaten, 4)} at the {alpha:g} level."
        )


def compare_overall(dataset: Dataset, alpha: float) -> Overall:
    overall = Overall()
    solvers = dataset.solvers
    if len(solvers) == 1:
        overall.mean_ranks = {solvers[0]: 1.0}
        overall.verdict = f"Only {solvers[0]} ran, so there is nothing to compare."
        return overall
    scores, values = _blocks(dataset, overall)
    if scores.empty:
        overall.verdict = "No winner: there is no problem that every solver ran."
        return overall
    ranks = stats.rankdata(scores.to_numpy(), axis=1)
    overall.blocks = len(scores)
    overall.mean_ranks = dict(
        sorted(zip(solvers, ranks.mean(axis=0).tolist(), strict=True), key=lambda item: item[1])
    )
    overall.statistic, overall.p = friedman(ranks)
    overall.duels = _duels(values, list(overall.mean_ranks))
    overall.splits = _splits(dataset, values, overall.duels)
    _judge(overall, scores.index.get_level_values("case").nunique(), alpha)
    return overall
