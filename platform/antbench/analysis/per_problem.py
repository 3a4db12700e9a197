"""For each problem: each solver's figures, and tests between solvers."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from antbench.analysis.dataset import Case, Dataset
from antbench.analysis.significance import differences, holm, rank_sum_p, signed_rank, superiority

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
    p: float  # after Holm's correction within the problem
    a12: float


def summarize(case: Case, solver: str, trials: pd.DataFrame) -> Summary:
    scores = trials["score"].to_numpy()
    usable = trials["usable"].to_numpy()
    sign = 1.0 if case.has_optimum else case.sign
    values = scores[usable]
    failed = int((trials["status"] != "ok").sum())
    with np.errstate(invalid="ignore", over="ignore"):
        return Summary(
            problem=case.name,
            solver=solver,
            of="error" if case.has_optimum else "f",
            runs=scores.size,
            failed=failed,
            infeasible=int((~usable).sum()) - failed,
            best=sign * float(values.min()) if values.size else math.nan,
            median=sign * float(np.median(scores)),
            mean=sign * float(values.mean()) if values.size else math.nan,
            sd=float((values - values[0]).std(ddof=1)) if values.size > 1 else math.nan,
            success_rate=float((scores <= 0).mean()) if case.has_optimum else math.nan,
        )


def compare_pairs(case: Case, trials: pd.DataFrame, paired: bool) -> list[PairTest]:
    """Runs are paired if both solvers ran on the same instances with the same seeds."""
    table = trials.pivot(index=["instance", "run"], columns="solver", values="score")
    solvers = list(trials["solver"].unique())
    columns = {solver: table[solver].to_numpy() for solver in solvers}
    runs = {solver: column[~np.isnan(column)] for solver, column in columns.items()}
    pairs = list(combinations(solvers, 2))
    if len(solvers) > ALL_PAIRS_UP_TO:
        best = min(solvers, key=lambda solver: float(np.median(runs[solver])))
        pairs = [(best, other) for other in solvers if other != best]
    tests = []
    p_values = []
    for first, second in pairs:
        if paired and (np.isnan(columns[first]) == np.isnan(columns[second])).all():
            tests.append("signed-rank")
            p_values.append(signed_rank(differences(runs[first], runs[second])).p)
        else:
            tests.append("rank-sum")
            p_values.append(rank_sum_p(runs[first], runs[second]))
    # The best was picked by looking, so all pairs count.
    untested = [1.0] * (math.comb(len(solvers), 2) - len(pairs))
    return [
        PairTest(case.name, first, second, test, p, superiority(runs[first], runs[second]))
        for (first, second), test, p in zip(pairs, tests, holm(p_values + untested), strict=False)
    ]


def per_problem(dataset: Dataset) -> tuple[list[Summary], list[PairTest]]:
    summaries = []
    tests = []
    columns = ["case", "solver", "instance", "run", "status", "score", "usable"]
    for name, trials in dataset.trials[columns].groupby("case", sort=False):
        case = dataset.cases[name]
        summaries += [
            summarize(case, solver, runs) for solver, runs in trials.groupby("solver", sort=False)
        ]
        tests += compare_pairs(case, trials, dataset.paired)
    return summaries, tests
