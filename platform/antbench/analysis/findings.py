"""Everything that a report says, computed once."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from antbench.analysis.anytime import Anytime, analyse_anytime
from antbench.analysis.budgets import as_asked, at_budget, budgets_to_compare, like_for_like
from antbench.analysis.comparison import Comparison, compare_on_problems
from antbench.analysis.competition_scores import OfficialScores, official_scores
from antbench.analysis.competitions import Record, records_of
from antbench.analysis.dataset import Dataset
from antbench.analysis.fronts import front_notes, front_warnings
from antbench.analysis.grids import Grid, effect_tests, find_grids
from antbench.analysis.overall import Overall
from antbench.analysis.per_problem import (
    PairTest,
    ResultTable,
    Standing,
    Summary,
    compare_pairs,
    standings_on,
)
from antbench.analysis.profiles import Profiles, profiles_of
from antbench.analysis.readers.filters import narrowed
from antbench.analysis.regressions import RegressionCheck
from antbench.analysis.runners import RunnerMeasures
from antbench.analysis.scores import CaseScores, Criteria, scores_by_case
from antbench.analysis.seconds import DO_NOT_REPEAT, along
from antbench.analysis.sweep_results import best_points
from antbench.analysis.verdict import verdict_of, who_is_ahead
from antbench.console import plural
from antbench_core.errors import located


@dataclass
class Findings:
    """Computes each statistic of a report when it is first asked for, and then keeps it.

    Tables and figures read their numbers from here, so they cannot disagree.
    """

    dataset: Dataset
    criteria: Criteria
    controls: dict[str, str] = field(default_factory=dict)  # of each solver that has one
    regressions: RegressionCheck | None = None  # if that check was asked for
    is_provisional: bool = False  # the sweep is running, and a test now would be a look too many
    # Given further words, it returns the `antbench report` that has these findings.
    command: Callable[..., str] | None = None
    axis: str | None = None  # of the curves, if the user chose one

    @property
    def alpha(self) -> float:
        return self.criteria.alpha

    @cached_property
    def scores(self) -> dict[str, CaseScores]:
        return scores_by_case(self.dataset, self.criteria)

    @cached_property
    def overall(self) -> Overall:
        return Overall(self.dataset, self.scores, self.criteria)

    @cached_property
    def verdict(self) -> str:
        return verdict_of(self.overall)

    @cached_property
    def by_budget(self) -> dict[float, Overall]:
        """Holds what the report would find at each of a few budgets. The last is its own."""
        if not (self.dataset.has_traces and self.overall.is_tested):
            return {}
        *smaller, largest = budgets_to_compare(self.dataset) or [0]
        budgets_differ = "common_budget" in self.dataset.trials or self.dataset.in_seconds
        found = {}
        for budget in smaller:
            dataset = at_budget(
                self.dataset, as_asked(self.dataset, budget), with_traces=budgets_differ
            )
            if budgets_differ:
                dataset = like_for_like(dataset)
            found[budget] = Findings(dataset, self.criteria).overall
        return found | {largest: self.overall} if found else {}

    @cached_property
    def results(self) -> ResultTable:
        return ResultTable(self.dataset)

    @property
    def summaries(self) -> list[Summary]:
        return self.results.summaries

    @cached_property
    def pair_tests(self) -> list[PairTest]:
        if self.dataset.unfair or self.is_provisional:
            return []
        return [
            test
            for name, scores in self.scores.items()
            for test in compare_pairs(self.dataset, name, scores)
        ]

    @cached_property
    def standings(self) -> dict[str, dict[str, Standing]]:
        """Says how each solver does on each problem."""
        tests = defaultdict(list)
        for test in self.pair_tests:
            tests[test.problem].append(test)
        return {name: standings_on(scores, tests[name]) for name, scores in self.scores.items()}

    @cached_property
    def best_points(self) -> pd.DataFrame:
        return best_points(self.dataset)

    def on_problem(self, name: str) -> "Findings":
        """Returns the findings on one problem, or on a function at all of its dimensions.

        Those on one problem take over what has been computed here.
        """
        if name not in self.dataset.cases:
            with located("problem"):
                return replace(self, dataset=narrowed(self.dataset, {"problem": [name]}))
        part = replace(self, dataset=self.dataset.on_case(name))
        known = vars(self)
        if "scores" in known:
            part.scores = {name: self.scores[name]}
        if "results" in known:
            part.results = self.results.on_problem(name)
        if "pair_tests" in known:
            part.pair_tests = [test for test in self.pair_tests if test.problem == name]
        if "anytime" in known and self.anytime:
            part.anytime = self.anytime.on_problem(name)
        if "best_points" in known:
            part.best_points = self.best_points[self.best_points["case"] == name]
        return part

    @cached_property
    def anytime(self) -> Anytime | None:
        return analyse_anytime(self.curves) if self.dataset.has_traces else None

    @cached_property
    def curves(self) -> Dataset:
        """Holds the results in the unit of the curves."""
        return along(self.dataset, self.axis) if self.axis else self.dataset

    @cached_property
    def runners(self) -> RunnerMeasures | None:
        return RunnerMeasures(self.dataset) if self.dataset.is_of_runners else None

    @cached_property
    def comparison(self) -> Comparison:
        return compare_on_problems(self.dataset, self.results, self.scores, self.criteria)

    @cached_property
    def competition_records(self) -> list[Record]:
        return records_of(self.dataset)

    @cached_property
    def official_scores(self) -> list[OfficialScores]:
        overall = self.overall
        return official_scores(self.dataset, overall.common.scores) if overall.is_tested else []

    @cached_property
    def profiles(self) -> Profiles | None:
        has_rivals = len(self.dataset.solvers) > 1 and not self.dataset.is_of_runners
        return profiles_of(self.curves) if self.dataset.has_traces and has_rivals else None

    @cached_property
    def grids(self) -> list[Grid]:
        return find_grids(self.dataset, self.overall.mean_ranks)

    @cached_property
    def effect_tests(self) -> list[dict[str, float]]:
        """Holds the p of each parameter, for each of the `grids`."""
        overall = self.overall
        return [
            effect_tests(grid, overall.common) if overall.is_tested else {} for grid in self.grids
        ]

    @property
    def counts_speed(self) -> bool:
        return any(scores.counts_speed for scores in self.scores.values())

    def _other_answers(self) -> list[str]:
        """Returns the notes that answer what the verdict leaves open."""
        overall = self.overall
        notes = []
        if self.criteria.test == "sign" and overall.ahead != overall.winner:
            notes.append(who_is_ahead(overall))
        budgets = defaultdict(list)
        for budget, found in self.by_budget.items():
            if found.winner not in (None, overall.winner):
                budgets[f"{found.winner} wins"].append(self.dataset.amount(budget))
            elif found.ahead not in (None, overall.ahead):
                budgets[f"{found.ahead} is ahead"].append(self.dataset.amount(budget))
        if budgets:
            answers = [f"{claim} after {' or '.join(at)}" for claim, at in budgets.items()]
            notes.append(
                f"The answer depends on the budget: {'; '.join(answers)} {self.dataset.unit}."
            )
        return notes

    @property
    def warnings(self) -> list[str]:
        """What a reader must know to trust the verdict."""
        dataset = self.dataset
        of_runners = self.runners.warnings() if self.runners else ()
        found = [*dataset.warnings, *self.curves.warnings * (self.curves is not dataset)]
        found += front_warnings(dataset)
        return [f"Warning: {warning}" for warning in (*found, *of_runners, *dataset.mixed_inputs())]

    @property
    def notes(self) -> list[str]:
        """What a reader must know to trust the rest."""
        notes = self._other_answers()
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
        if unshared := sum(scores.unshared for scores in self.scores.values()):
            notes.append(
                f"{plural(unshared, 'trial')} on instances that not every solver ran: "
                "left out of the ranks and tests."
            )
        if len(runs) > len(self.dataset.cases) and self.dataset.looks:
            notes.append(
                "Solvers stopped after different numbers of runs. Two solvers are tested on the "
                "runs that both made. A solver that stopped early may look a little too bad."
            )
        elif len(runs) > len(self.dataset.cases):
            notes.append(
                "Solvers have unequal numbers of runs; "
                "such pairs are compared by the rank-sum test."
            )
        notes += front_notes(self.dataset)
        with_f = [case for case in self.dataset.cases.values() if not case.has_fronts]
        if self.runners:
            notes += self.runners.notes()
        elif unknown := sum(not case.has_optimum for case in with_f):
            notes.append(
                f"{plural(unknown, 'problem')} without a known optimum: f is shown, "
                "with no success rate or running time."
            )
        if maximized := sum(case.sign < 0 for case in with_f):
            notes.append(f"{plural(maximized, 'problem')} maximised: higher f is better there.")
        if not self.dataset.has_traces:
            notes.append(
                "These results have no convergence traces, so there is no anytime analysis."
            )
        own = self.dataset.notes
        first = [note for note in own if note.endswith(DO_NOT_REPEAT)]
        return [*first, *notes, *self.overall.notes, *(note for note in own if note not in first)]
