"""The table that papers print: each solver on each problem, against a control."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from antbench.analysis.dataset import Case, Dataset
from antbench.analysis.per_problem import ResultTable
from antbench.analysis.scores import CaseScores, Criteria
from antbench.analysis.significance import (
    RunTest,
    SamplingDesign,
    compare_runs,
    least_p,
    welch_test,
    without_gaps,
)
from antbench.analysis.trial_scores import ScoreStatistics, describe, rank_solvers

BETTER = "+"
ALIKE = "≈"
WORSE = "−"


@dataclass(frozen=True, kw_only=True)
class ComparisonCell:
    """Holds one solver's result on one problem, in the user's sign.

    A mean leaves out the runs without a feasible value.
    """

    centre: float
    spread: float  # the sd or the interquartile range
    runs: int
    usable: int
    is_best: bool
    mark: str  # empty where there is no test


@dataclass
class Comparison:
    """Holds the table that papers print: each solver on each problem, tested against a control."""

    statistic: str
    solvers: list[str]  # the control first
    entries: dict[str, dict[str, ComparisonCell]] = field(default_factory=dict)  # by problem
    mean_ranks: dict[str, float] = field(default_factory=dict)  # of these centres
    tests: set[str] = field(default_factory=set)  # the kinds used
    too_few_runs: bool = False  # on some problem, for any difference to show

    def totals(self, solver: str) -> list[int]:
        marks = [row[solver].mark for row in self.entries.values() if solver in row]
        return [marks.count(mark) for mark in (BETTER, ALIKE, WORSE)]


def _welch(
    results: ResultTable, keys: list[tuple[str, str]], design: SamplingDesign
) -> RunTest | None:
    """Tests two means, of which at least one is published. It needs both numbers of runs."""
    spreads = []
    rounding = 0.0
    for key in keys:
        statistics = results.statistics[key]
        runs: float = statistics.runs
        if published := results.published.get(key):
            runs = published.runs
            rounding += published.rounding
        if not (runs > 1 and statistics.usable == statistics.runs and math.isfinite(statistics.sd)):
            return None
        spreads.append((statistics.sd, int(runs)))
    gap = results.statistics[keys[0]].mean - results.statistics[keys[1]].mean
    p = welch_test(0.0 if abs(gap) <= rounding else gap, *spreads)
    return RunTest(design.allow_for_looks(p), favours_first=gap < 0, paired=False)


def _marks(
    comparison: Comparison, dataset: Dataset, results: ResultTable, name: str, scores: CaseScores
) -> dict[str, str]:
    """Each test stands alone, as in the tables of the field. The verdict does not rest on them."""
    control = scores.criteria.control
    alpha = scores.criteria.alpha
    marks: dict[str, str] = {}
    if control is None or control not in scores.places or dataset.unfair:
        return marks
    for solver in (solver for solver in scores.solvers if solver != control):
        design = dataset.design(solver, control)
        columns = [scores.columns(solver, control, design)]
        ((ours, theirs),) = without_gaps(columns)
        test: RunTest | None
        if min(ours.size, theirs.size) > 1:
            test = compare_runs(columns, design)
            comparison.tests.add("signed-rank" if test.paired else "rank-sum")
            least = least_p([(ours.size, theirs.size)], design._replace(paired=test.paired))
            comparison.too_few_runs |= test.p >= alpha and least >= alpha
        elif test := _welch(results, [(name, solver), (name, control)], design):
            comparison.tests.add("Welch")
        else:
            continue
        marks[solver] = ALIKE if test.p >= alpha else BETTER if test.favours_first else WORSE
    return marks


def _cell(
    case: Case, statistics: ScoreStatistics, statistic: str, *, is_first: bool, mark: str
) -> ComparisonCell:
    centre, spread = statistics.mean, statistics.sd
    if statistic == "median":
        centre = statistics.median
        spread = statistics.upper_quartile - statistics.lower_quartile
        spread = spread if statistics.runs > 1 else math.nan
    if case.best_known:  # the gap in per cent
        centre, spread = (100 * value / abs(case.best_known) for value in (centre, spread))
    return ComparisonCell(
        centre=case.shown_sign * centre,
        spread=spread,
        runs=statistics.runs,
        usable=statistics.usable,
        is_best=is_first and centre < math.inf,
        mark=mark,
    )


def _row(
    case: Case, results: ResultTable, scores: CaseScores, marks: dict[str, str]
) -> tuple[dict[str, ComparisonCell], dict[str, float]]:
    """Returns the cells of one problem, and their ranks."""
    shown = scores.criteria.shown
    in_order = rank_solvers(scores.exact, shown, scores.criteria.tolerance)
    ranks = dict(zip(scores.solvers, in_order.tolist(), strict=True))
    row = {}
    for solver, column in zip(scores.solvers, scores.exact.T, strict=True):
        key = case.name, solver
        statistics = describe(column) if scores.unshared else results.statistics[key]
        is_first = len(ranks) > 1 and ranks[solver] == in_order.min()
        row[solver] = _cell(case, statistics, shown, is_first=is_first, mark=marks.get(solver, ""))
        if key in results.published and (runs := results.published[key].runs) >= 1:
            row[solver] = replace(row[solver], runs=int(runs), usable=int(runs))
    return row, ranks


def compare_on_problems(
    dataset: Dataset, results: ResultTable, scores: dict[str, CaseScores], criteria: Criteria
) -> Comparison:
    """As in papers, only the final results count here, and not how soon they were reached."""
    solvers = sorted(dataset.solvers, key=lambda solver: solver != criteria.control)
    comparison = Comparison(criteria.shown, solvers)
    all_ranks = []
    for name, of_case in scores.items():
        marks = _marks(comparison, dataset, results, name, of_case.without_speed())
        comparison.entries[name], ranks = _row(dataset.cases[name], results, of_case, marks)
        if len(ranks) == len(solvers):
            all_ranks.append([ranks[solver] for solver in solvers])
    if all_ranks:
        comparison.mean_ranks = dict(zip(solvers, np.mean(all_ranks, axis=0).tolist(), strict=True))
    return comparison
