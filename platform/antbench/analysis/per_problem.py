"""For each problem: each solver's figures, and tests between solvers."""

import copy
import enum
import math
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

import numpy as np

from antbench.analysis.dataset import Case, Dataset
from antbench.analysis.scores import CaseScores
from antbench.analysis.significance import RunTest, compare_runs, holm, superiority, without_gaps
from antbench.analysis.trial_scores import ScoreStatistics, describe
from antbench_core.arrays import Vector

ALL_PAIRS_UP_TO = 12  # solvers; with more, each is tested against the best alone


@dataclass(frozen=True)
class Summary:
    """Of the errors if the optimum is known, else of f.

    The median counts a run without a result as the worst; best, mean and sd leave it out.
    """

    problem: str
    solver: str
    of: str
    runs: int
    failed: int
    infeasible: int
    best: float
    median: float
    mean: float
    sd: float
    success_rate: float


@dataclass(frozen=True)
class PairTest:
    problem: str
    first: str
    second: str
    test: str
    p: float  # corrected for the other pairs on the problem
    a12: float
    favours_first: bool


class Standing(enum.StrEnum):
    """Says how a solver does on one problem."""

    WINS = enum.auto()  # it is significantly better than each other solver
    FIRST = enum.auto()  # it has the best median or mean, and not every solver has
    LEVEL = enum.auto()
    BEHIND = enum.auto()  # it is significantly worse than the winner, or else than a first


class PublishedMean(NamedTuple):
    """Holds what a table states about a mean of runs that it does not list."""

    sd: float
    runs: float  # NaN if it does not say
    value: float  # as it was printed

    @property
    def rounding(self) -> float:
        """Half a unit of the last printed digit. At least three digits are assumed."""
        if not 0 < abs(self.value) < math.inf:
            return 0.0
        printed = Decimal(repr(self.value)).normalize()
        return 0.5 * 10.0 ** (printed.adjusted() + 1 - max(3, len(printed.as_tuple().digits)))


def _summary(
    case: Case, solver: str, statistics: ScoreStatistics, scores: Vector, failed: int
) -> Summary:
    sign = case.shown_sign
    return Summary(
        problem=case.name,
        solver=solver,
        of=case.quantity,
        runs=statistics.runs,
        failed=failed,
        infeasible=statistics.runs - statistics.usable - failed,
        best=sign * statistics.best if statistics.usable else math.nan,
        median=sign * statistics.median,
        mean=sign * statistics.mean,
        sd=statistics.sd,
        success_rate=float((scores <= 0).mean()) if case.has_optimum else math.nan,
    )


def _corrected(tests: dict[tuple[str, str], RunTest], solvers: list[str]) -> list[float]:
    """By Holm's method. That one solver beats all the others is a single claim, and needs none."""
    all_pairs = math.comb(len(solvers), 2)  # the best was picked by looking at them
    adjusted = holm([test.p for test in tests.values()], among=all_pairs)
    corrected = dict(zip(tests, adjusted, strict=True))
    for solver in solvers:
        won = [pair for pair, test in tests.items() if pair[not test.favours_first] == solver]
        if len(won) == len(solvers) - 1:
            for pair in won:
                corrected[pair] = min(corrected[pair], max(tests[other].p for other in won))
    return list(corrected.values())


def compare_pairs(dataset: Dataset, problem: str, scores: CaseScores) -> list[PairTest]:
    solvers = scores.solvers
    if len(solvers) > ALL_PAIRS_UP_TO:
        best = min(solvers, key=lambda solver: scores.ranks[solver])
        pairs = [(best, other) for other in solvers if other != best]
    else:
        pairs = list(combinations(solvers, 2))
    columns = {pair: [scores.columns(*pair, dataset.design(*pair))] for pair in pairs}
    tests = {pair: compare_runs(columns[pair], dataset.design(*pair)) for pair in pairs}
    return [
        PairTest(
            problem=problem,
            first=pair[0],
            second=pair[1],
            test="signed-rank" if tests[pair].paired else "rank-sum",
            p=p,
            a12=superiority(*without_gaps(columns[pair])[0]),
            favours_first=tests[pair].favours_first,
        )
        for pair, p in zip(pairs, _corrected(tests, solvers), strict=True)
    ]


def standings_on(scores: CaseScores, tests: list[PairTest]) -> dict[str, Standing]:
    """Takes the scores and the tests of one problem."""
    beats = {
        (test.first, test.second) if test.favours_first else (test.second, test.first)
        for test in tests
        if test.p < scores.criteria.alpha
    }
    ranks = scores.ranks
    best_rank = min(ranks.values())
    firsts = [solver for solver, rank in ranks.items() if rank == best_rank]
    winners = [
        solver
        for solver in ranks
        if beats and all((solver, o) in beats for o in ranks if o != solver)
    ]
    standings = dict.fromkeys(ranks, Standing.LEVEL)
    for solver in ranks:
        if solver in winners:
            standings[solver] = Standing.WINS
        elif any((better, solver) in beats for better in winners or firsts):
            standings[solver] = Standing.BEHIND
        elif solver in firsts and len(firsts) < len(ranks):
            standings[solver] = Standing.FIRST
    return standings


class ResultTable:
    """Describes each solver's runs on each problem, once for all tables and figures.

    Everything is in the order of the problems. `statistics` are those of the scores, and
    a published mean has the sd that was stated with it.
    """

    def __init__(self, dataset: Dataset) -> None:
        trials = dataset.trials
        scores = trials["score"].to_numpy()
        failed = (trials["status"] != "ok").to_numpy()
        stated = trials.reindex(columns=["stated_sd", "stated_runs", "best_f"]).to_numpy(float)
        places = {name: place for place, name in enumerate(trials["case"].unique())}
        groups = trials.groupby(["case", "solver"], sort=False).indices
        self.statistics: dict[tuple[str, str], ScoreStatistics] = {}
        self.published: dict[tuple[str, str], PublishedMean] = {}
        self.summaries: list[Summary] = []
        for key, rows in sorted(groups.items(), key=lambda item: (places[item[0][0]], item[1][0])):
            statistics = describe(scores[rows])
            if rows.size == 1 and statistics.usable and not np.isnan(stated[rows[0], 0]):
                self.published[key] = PublishedMean(*stated[rows[0]].tolist())
                statistics = statistics._replace(sd=self.published[key].sd)
            self.statistics[key] = statistics
            case = dataset.cases[key[0]]
            failures = int(failed[rows].sum())
            self.summaries.append(_summary(case, key[1], statistics, scores[rows], failures))

    def on_problem(self, name: str) -> "ResultTable":
        part = copy.copy(self)
        part.statistics = {key: item for key, item in self.statistics.items() if key[0] == name}
        part.summaries = [summary for summary in self.summaries if summary.problem == name]
        return part
