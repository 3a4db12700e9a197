"""The provisional ranks of a running sweep, from the trials that have ended."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from antbench.analysis.trial_scores import (
    is_usable,
    rank_solvers,
    ranked_seconds,
    trial_scores,
    with_speed,
)
from antbench.storage.ledger import EnteredTrials, SweepLedger
from antbench.storage.reader import Reader
from antbench.storage.traces import evaluations_to_threshold, least_cost, seconds_to_solve
from antbench_core.arrays import Matrix, Vector
from antbench_core.ranks import TOLERANCE


@dataclass
class _Case:
    has_optimum: bool
    # By instance: a table of runs by solvers with the scores, and one with the evaluations.
    tables: dict[int, Matrix] = field(default_factory=dict)
    ranks: Vector | None = None  # None until every solver has a result

    def rank(self) -> None:
        tables = list(self.tables.values())
        if not self.has_optimum:  # values of f on different instances say nothing of each other
            tables = [both for both in tables if not np.isnan(both[0]).all(axis=0).any()]
        scores, evaluations = np.concatenate(tables, axis=1) if tables else np.zeros((2, 0, 1))
        if not np.isnan(scores).all(axis=0).any():
            self.ranks = rank_solvers(with_speed(scores, evaluations), "median", TOLERANCE)


class Leaderboard:
    """Counts and ranks the trials of this command.

    It reads each trial once, so the cost of an update does not grow with the sweep.
    """

    def __init__(
        self, ledger: SweepLedger, labels: Sequence[str], runs: int, indicator: str | None = None
    ) -> None:
        self._ledger = ledger
        self._ranks_hypervolumes = indicator in (None, "hv")
        self._reader = Reader(ledger.database)
        self._columns = {label: column for column, label in enumerate(labels)}
        self._runs = runs
        self._sequence = 0
        self._cases: dict[tuple[str, int], _Case] = {}
        self._changed: set[tuple[str, int]] = set()
        self.trials: Counter[str] = Counter()
        self.failed: Counter[str] = Counter()
        self.seconds: dict[str, float] = defaultdict(float)
        self.failures: Counter[str] = Counter()  # by message

    def _figures(self, rows: EnteredTrials, succeeded: Any) -> Matrix:
        """Returns each trial's score, and its evaluations or seconds to the threshold."""
        ids, of_trial = np.unique(rows.problem, return_inverse=True)
        problems = [self._reader.metadata(identity) for identity in ids.tolist()]
        known = [(least_cost(item), item["threshold"], item["sign"]) for item in problems]
        least, threshold, sign = np.array(known, dtype=float)[of_trial].T
        best_f, error, violation = np.array([rows.best_f, rows.error, rows.violation], dtype=float)
        scores = trial_scores(
            usable=is_usable(succeeded=succeeded, best_f=best_f, violation=violation),
            best_f=best_f,
            error=error,
            has_optimum=~np.isnan(least),
            threshold=threshold,
            sign=sign,
        )
        times = evaluations_to_threshold(rows.trace, least_cost=least, threshold=threshold)
        limits = np.array(rows.budget_seconds, dtype=float)
        if (limits > 0).any():
            seconds = seconds_to_solve(rows._asdict(), least_cost=least, threshold=threshold)
            times = ranked_seconds(seconds, limits) if any(rows.ending) else seconds
        elif any(rows.ending):
            times = np.full(scores.size, np.nan)
        return np.array([scores, times])

    def _table(self, problem: Mapping[str, Any]) -> Matrix:
        name = problem["name"], problem["dim"]
        case = self._cases.setdefault(name, _Case(has_optimum=problem["optimum"] is not None))
        if "front" not in problem or (problem["front"]["scale"] and self._ranks_hypervolumes):
            self._changed.add(name)  # other fronts have no value until a report measures them
        if problem["instance"] not in case.tables:
            case.tables[problem["instance"]] = np.full((2, self._runs, len(self._columns)), np.nan)
        return case.tables[problem["instance"]]

    def _enter(self, rows: EnteredTrials) -> None:
        succeeded = np.array([status == "ok" for status in rows.status])
        has_failed = np.array(list(map(bool, rows.new_failure)))  # an earlier failure runs again
        figures = self._figures(rows, succeeded)
        runs = np.array(rows.run) - 1
        columns = np.array([self._columns[label] for label in rows.label])
        problems = np.where(succeeded | has_failed, rows.problem, 0)
        is_new = np.zeros(runs.size, dtype=bool)
        for identity in filter(None, np.unique(problems).tolist()):
            table = self._table(self._reader.metadata(identity))
            members = np.flatnonzero(problems == identity)
            is_new[members] = np.isnan(table[0, runs[members], columns[members]])
            table[:, runs[members], columns[members]] = figures[:, members]
        self.trials.update(compress(rows.label, is_new.tolist()))
        self.failed.update(compress(rows.label, (is_new & has_failed).tolist()))
        self.failures.update(compress(rows.new_failure, (is_new & has_failed).tolist()))
        seconds = np.bincount(columns, is_new * np.array(rows.seconds), len(self._columns))
        for label, spent in zip(self._columns, seconds.tolist(), strict=True):
            self.seconds[label] += spent

    def update(self) -> None:
        for rows in self._ledger.entered_since(self._sequence):
            self._sequence = rows.sequence[-1]
            self._enter(rows)
        while self._changed:
            self._cases[self._changed.pop()].rank()

    def mean_ranks(self) -> dict[str, float]:
        """Returns the mean ranks of the medians, on the problems that all solvers have run."""
        ranks = [case.ranks for case in self._cases.values() if case.ranks is not None]
        if not ranks:
            return {}
        return dict(zip(self._columns, np.mean(ranks, axis=0).tolist(), strict=True))
