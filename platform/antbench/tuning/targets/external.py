"""What the tuning of a program and of a function share: a trial is one call that gives one cost."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from antbench.execution.runners.runner import ExternalSettings
from antbench.storage.reuse.changes import RunSpecification
from antbench.trial import Call, Trial, Work
from antbench.tuning.targets.base import Target
from antbench_core.hashing import digest
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Solver
from antbench_suites.problems.problem import Problem
from antbench_tuning.candidate import CandidateRun, Result
from antbench_tuning.capping import Cutoff
from antbench_tuning.irace.answers import RunnerOutput


@dataclass(frozen=True, eq=False, kw_only=True)
class ExternalTrial(Trial):
    budget: int = 1
    bound: float | None = None  # seconds
    rivals: tuple[str, ...] = ()  # if its cost is relative to theirs

    def key_with(self, configuration: str, problem: str) -> bytes:
        """So a run that was stopped at one bound never stands for a run with another."""
        return super().key_with(digest(configuration, self.bound, self.rivals), problem)

    def prepare(self) -> None:
        pass

    def call(self) -> RunnerOutput:
        """A subclass defines this, or else its own `work`."""
        raise NotImplementedError

    def outcome_of(self, answer: RunnerOutput, measured: float) -> Outcome:
        """The one constraint is the time beyond the bound."""
        seconds = answer.seconds
        if seconds is None:
            seconds = measured if self.bound is None or answer.cost == math.inf else answer.cost
        return Outcome(
            best_f=answer.cost,
            violation=0.0,
            evaluations=1,
            seconds=max(seconds, 0.0),
            constraints=[] if self.bound is None else [seconds - self.bound],
        )

    def _timed_call(self) -> Outcome:
        started = time.perf_counter()
        answer = self.call()
        return self.outcome_of(answer, time.perf_counter() - started)

    def work(self) -> Work:
        return Call(self._timed_call)


class ExternalTarget(Target):
    solver: Solver
    cutoff: Cutoff | None
    problems: Sequence[Problem]  # those to train on, then any to test on
    trained: int

    def specification(self) -> RunSpecification:
        return RunSpecification(
            solvers={self.solver.name: self.solver},
            configurations={},
            problems=self.problems,
            budget_for=lambda problem: problem.budget,
            seed=self.seed,
            codes=self.solver.codes,
            fresh=self.request.fresh,
        )

    def trial_fields(self, run: CandidateRun, *, parent: int, testing: bool) -> dict[str, Any]:
        """Those of a ForeignTrial."""
        problems = self.problems[: self.trained]
        if testing:
            problems = self.problems[self.trained :] or problems
        index, number = self.place(run.block, len(problems), testing=testing)
        return {
            "configuration": ExternalSettings(self.solver, run.candidate.values),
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
        if self.cutoff and isinstance(trial, ExternalTrial) and trial.bound:
            return self.cutoff.result(outcome.best_f, outcome.seconds, trial.bound)
        return Result(outcome.best_f, outcome.seconds)
