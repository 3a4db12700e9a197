"""How the solvers of a running sweep stand, from the trials that have ended."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from antbench.analysis.ties import TOLERANCE, midranks, with_ties
from antbench.storage.ledger import SweepLedger
from antbench.storage.reading import Reader
from antbench_core.compiling import Matrix, Vector


@dataclass
class _Case:
    has_optimum: bool
    scores: dict[int, Matrix] = field(default_factory=dict)  # by instance: runs by solvers
    ranks: Vector | None = None  # None until every solver has a result

    def rank(self) -> None:
        tables = list(self.scores.values())
        if not self.has_optimum:  # values of f on different instances say nothing of each other
            tables = [table for table in tables if not np.isnan(table).all(axis=0).any()]
        scores = np.sort(np.concatenate(tables), axis=0) if tables else np.zeros((0, 1))
        runs = (~np.isnan(scores)).sum(axis=0)  # NaN sorts last
        if runs.all():
            solvers = np.arange(runs.size)
            with np.errstate(invalid="ignore", over="ignore"):
                medians = (scores[(runs - 1) // 2, solvers] + scores[runs // 2, solvers]) / 2
            self.ranks = midranks(
                with_ties(np.where(np.isnan(medians), np.inf, medians), TOLERANCE)
            )


class Standings:
    """It reads each trial once, so its cost does not grow with what it has read before."""

    def __init__(self, ledger: SweepLedger, labels: Sequence[str], runs: int) -> None:
        self._ledger = ledger
        self._reader = Reader(ledger.database)
        self._columns = {label: column for column, label in enumerate(labels)}
        self._runs = runs
        self._sequence = 0
        self._cases: dict[tuple[str, int], _Case] = {}
        self.trials: Counter[str] = Counter()
        self.failed: Counter[str] = Counter()
        self.seconds: dict[str, float] = defaultdict(float)
        self.failures: Counter[str] = Counter()  # by message

    def update(self) -> None:
        changed = {}
        for row in self._ledger.entered_since(self._sequence):
            self._sequence, label, key, run, status, f, error, violation, seconds, failure = row
            if status != "ok" and not failure:  # an earlier one, which will be tried again
                continue
            problem = self._reader.facts(key)
            name = problem["name"], problem["dim"]
            if name not in self._cases:
                self._cases[name] = _Case(has_optimum=problem["optimum"] is not None)
            changed[name] = case = self._cases[name]
            if problem["instance"] not in case.scores:
                shape = self._runs, len(self._columns)
                case.scores[problem["instance"]] = np.full(shape, np.nan)
            scores = case.scores[problem["instance"]]
            place = run - 1, self._columns[label]
            if math.isnan(scores[place]):
                self._count(label, seconds, failure)
            if failure or f is None or violation:
                scores[place] = math.inf
            elif error is None:
                scores[place] = problem["sign"] * f
            else:
                scores[place] = error if abs(error) > problem["threshold"] else 0.0
        for case in changed.values():
            case.rank()

    def _count(self, label: str, seconds: float, failure: str) -> None:
        self.trials[label] += 1
        self.seconds[label] += seconds
        if failure:
            self.failed[label] += 1
            self.failures[failure] += 1

    def mean_ranks(self) -> tuple[dict[str, float], int]:
        """Of the medians; and on how many problems, which are those where all have a result."""
        ranks = [case.ranks for case in self._cases.values() if case.ranks is not None]
        if not ranks:
            return {}, 0
        return dict(zip(self._columns, np.mean(ranks, axis=0).tolist(), strict=True)), len(ranks)
