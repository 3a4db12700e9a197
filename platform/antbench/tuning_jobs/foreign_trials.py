"""Trials of a program or a function that is no solver of ours: one call, and one cost."""

import math
import time
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

from antbench.trials.trial import Call, Trial, Work
from antbench_core.hashing import digest
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Configuration
from antbench_suites.problems.model import PythonModel
from antbench_suites.problems.problem import Problem
from antbench_tuning.irace.answers import Answer
from antbench_tuning.space import Values


class ForeignSettings(Configuration):
    @cached_property
    def settings(self) -> Values:
        return dict(self.chosen)


def as_problem(name: str, number: int, fingerprint: str) -> Problem:
    model = PythonModel((), basis={"code or data": fingerprint})
    return Problem(name=name, variables=(), model=model, budget=1, instance=number)


@dataclass(frozen=True, eq=False, kw_only=True)
class ForeignTrial(Trial):
    budget: int = 1
    bound: float | None = None  # seconds
    rivals: tuple[str, ...] = ()  # if its cost is relative to theirs

    def key_with(self, configuration: str, problem: str) -> bytes:
        """So a run that was stopped at one bound never stands for a run with another."""
        return super().key_with(digest(configuration, self.bound, self.rivals), problem)

    def prepare(self) -> None:
        pass

    @abstractmethod
    def call(self) -> Answer: ...

    def outcome_of(self, answer: Answer, measured: float) -> Outcome:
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
