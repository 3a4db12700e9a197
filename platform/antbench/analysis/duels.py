"""One solver against another, over all the problems."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import special

from antbench.analysis.dataset import Dataset
from antbench.analysis.margins import Margin, share_of_pairs_won, share_won
from antbench.analysis.run_tests import Samples, compare_runs, made_the_same_runs, without_gaps
from antbench.analysis.scores import CaseScores
from antbench.analysis.significance import differences, tally
from antbench_core.compiling import Vector


@dataclass(frozen=True, kw_only=True)
class Evidence:
    basis: str  # "functions", or "runs", which speak for these problems only
    p: float
    favours_first: bool
    is_mixed: bool  # each is ahead on some problem


def sign_test(wins: int, losses: int) -> float:
    if wins == losses:
        return 1.0
    return min(1.0, 2 * float(special.betainc(max(wins, losses), min(wins, losses) + 1, 0.5)))


class Arena:
    """The problems that every solver ran."""

    def __init__(self, dataset: Dataset, scores: dict[str, CaseScores], alpha: float) -> None:
        solvers = dataset.solvers
        self.scores = {
            name: of_case
            for name, of_case in scores.items()
            if len(of_case.solvers) == len(solvers)
        }
        self.cases = [dataset.cases[name] for name in self.scores]
        self.paired = dataset.paired
        self.alpha = alpha
        self.centres = {
            solver: np.array([of_case.centres[solver] for of_case in self.scores.values()])
            for solver in solvers
        }
        numbers: dict[str, int] = defaultdict(lambda: len(numbers))
        self.function_of = np.array([numbers[case.family] for case in self.cases], dtype=int)
        self.functions = len(numbers)

    def columns(self, first: str, second: str) -> Samples:
        return [(scores.column(first), scores.column(second)) for scores in self.scores.values()]

    def _leads(self, first: str, second: str) -> Vector:
        """On each problem, -1 if the first is ahead and 1 if it is behind."""
        return np.sign(differences(self.centres[first], self.centres[second]))

    def functions_won(self, first: str, second: str) -> tuple[int, int, int]:
        """A function goes to the solver that is ahead at more of its dimensions."""
        return tally(np.bincount(self.function_of, self._leads(first, second)).astype(float))

    def has_runs(self, first: str, second: str) -> bool:
        samples = without_gaps(self.columns(first, second))
        return all(min(ours.size, theirs.size) > 1 for ours, theirs in samples)

    def evidence(self, first: str, second: str) -> Evidence:
        """Single runs count only for a solver that is behind on no problem.

        Otherwise many runs would turn three problems against two into a certainty.
        """
        wins, _, losses = self.functions_won(first, second)
        ahead, _, behind = tally(self._leads(first, second))
        over_functions = Evidence(
            basis="functions",
            p=sign_test(wins, losses),
            favours_first=wins > losses,
            is_mixed=bool(ahead and behind),
        )
        if over_functions.p < self.alpha or over_functions.is_mixed:
            return over_functions
        if not self.has_runs(first, second):
            return over_functions
        test = compare_runs(self.columns(first, second), paired=self.paired)
        if behind if test.favours_first else ahead:
            return over_functions
        return Evidence(basis="runs", p=test.p, favours_first=test.favours_first, is_mixed=False)

    def margin(self, first: str, second: str, basis: str) -> Margin:
        if basis == "functions":
            wins, _, losses = self.functions_won(first, second)
            return share_won(basis, wins, losses, self.alpha)
        columns = self.columns(first, second)
        samples = without_gaps(columns)
        if not (self.paired and made_the_same_runs(columns)):
            return share_of_pairs_won(samples, self.alpha)
        wins, _, losses = tally(np.concatenate([differences(*sample) for sample in samples]))
        return share_won(basis, wins, losses, self.alpha)
