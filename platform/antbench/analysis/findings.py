"""Everything that a report says, computed once."""

from dataclasses import dataclass
from functools import cached_property

from antbench.analysis.anytime import Anytime, analyse_anytime
from antbench.analysis.dataset import Dataset
from antbench.analysis.overall import Overall, compare_overall
from antbench.analysis.per_problem import PairTest, Summary, per_problem
from antbench.console import plural


@dataclass
class Findings:
    dataset: Dataset
    alpha: float

    @cached_property
    def overall(self) -> Overall:
        return compare_overall(self.dataset, self.alpha)

    @cached_property
    def _per_problem(self) -> tuple[list[Summary], list[PairTest]]:
        return per_problem(self.dataset)

    @property
    def summaries(self) -> list[Summary]:
        return self._per_problem[0]

    @property
    def pair_tests(self) -> list[PairTest]:
        return self._per_problem[1]

    @cached_property
    def anytime(self) -> Anytime | None:
        return analyse_anytime(self.dataset) if self.dataset.has_traces else None

    @property
    def notes(self) -> list[str]:
        """What a reader must know to trust the rest."""
        notes = []
        runs = {(summary.problem, summary.runs) for summary in self.summaries}
        if failed := sum(summary.failed for summary in self.summaries):
            notes.append(
                f"{plural(failed, 'trial')} failed: ranked last, and left out of best, mean and sd."
            )
        if infeasible := sum(summary.infeasible for summary in self.summaries):
            notes.append(
                f"{plural(infeasible, 'trial')} found no feasible value: ranked last, "
                "and left out of best, "
                "mean and sd."
            )
        if len(runs) > len(self.dataset.cases):
            notes.append(
                "Solvers have unequal numbers of runs; "
                "such pairs are compared by the rank-sum test."
            )
        if unknown := sum(not case.has_optimum for case in self.dataset.cases.values()):
            notes.append(
                f"{plural(unknown, 'problem')} without a known optimum: f is shown, "
                "with no success rate or running time."
            )
        if maximized := sum(case.sign < 0 for case in self.dataset.cases.values()):
            notes.append(f"{plural(maximized, 'problem')} maximised: higher f is better there.")
        if not self.dataset.has_traces:
            notes.append(
                "These results have no convergence traces, so there is no anytime analysis."
            )
        return [*notes, *self.overall.notes, *self.dataset.notes]
