"""What tuning a program and tuning a function have in common."""

import math
from collections.abc import Sequence
from typing import Any

from antbench.trials.changes import Intent
from antbench.trials.trial import Trial
from antbench.tuning_jobs.foreign_trials import ForeignSettings, ForeignTrial
from antbench.tuning_jobs.setup import Setup
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Solver
from antbench_suites.problems.problem import Problem
from antbench_tuning.candidate import Result, Run
from antbench_tuning.capping import Cutoff


class ForeignSetup(Setup):
    solver: Solver
    cutoff: Cutoff | None
    problems: Sequence[Problem]  # those to train on, then any to test on
    trained: int

    def intent(self) -> Intent:
        return Intent(
            solvers={self.solver.name: self.solver},
            configurations={},
            problems=self.problems,
            budget_for=lambda problem: problem.budget,
            seed=self.seed,
            codes=self.solver.codes,
            fresh=self.request.fresh,
        )

    def trial_fields(self, run: Run, *, parent: int, testing: bool) -> dict[str, Any]:
        """Those of a ForeignTrial."""
        problems = self.problems[: self.trained]
        if testing:
            problems = self.problems[self.trained :] or problems
        index, number = self.place(run.block, len(problems), testing=testing)
        return {
            "configuration": ForeignSettings(self.solver, run.candidate.values),
            "problem": problems[index],
            "run": number,
            "sweep_seed": self.seed,
            "label": self.spec(run.candidate.values),
            "parent": parent,
            "bound": self.cutoff.bound(run.cap) if self.cutoff else None,
            "rivals": tuple(self.spec(rival.values) for rival in run.rivals),
        }

    def result(self, trial: Trial, outcome: Outcome) -> Result:
        if outcome.failure:
            return Result(math.inf, outcome.seconds)
        if self.cutoff and isinstance(trial, ForeignTrial) and trial.bound:
            return self.cutoff.result(outcome.best_f, outcome.seconds, trial.bound)
        return Result(outcome.best_f, outcome.seconds)
