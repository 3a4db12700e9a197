"""What a tuning job runs: its keys, and the trials that stand behind the tuner's blocks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from antbench.execution.session import check_name
from antbench.execution.trial import Trial, trial_seed
from antbench.sweeps.selection import ProblemList, Selection, find_families, list_problems
from antbench.tuning_jobs.goals import GOALS, cost_of
from antbench_solvers.core.parameter import format_setting
from antbench_solvers.core.solver import Configuration
from antbench_solvers.core.trial import Outcome
from antbench_solvers.registry import configure
from antbench_suites import limits
from antbench_suites.errors import InputError, match_name
from antbench_suites.files.settings import Count, Real, Several
from antbench_suites.problem import Problem
from antbench_tuning.proposing import SAMPLERS
from antbench_tuning.racing import Tuner
from antbench_tuning.space import Space, Values, solver_space

TRAINING_INSTANCES = range(1, 21)


def _range_text(value: object) -> str:
    if not isinstance(value, list | tuple):
        return "" if value is True else str(value)
    numeric = all(isinstance(item, int | float) and not isinstance(item, bool) for item in value[:2])
    is_range = numeric and len(value) > 1 and list(value[2:]) in ([], ["log"])
    return (":" if is_range else ",").join(map(format_setting, value))


class TuningKeys(Selection):
    solver: Any = None
    params: Several[str] = Field(default_factory=list)
    max_runs: Count | None = None
    goal: str = "error"
    target: Real | None = None
    sampler: str = "tpe"
    test_suites: Several[Any] = Field(default_factory=list)
    test_runs: Count = 100
    batch: Count = 8
    synonyms: ClassVar = {**Selection.synonyms, "param": "params", "parameters": "params", "test-suite": "test_suites"}

    @field_validator("params", mode="before")
    @classmethod
    def _from_table(cls, given: Any) -> Any:
        return [f"{name}={_range_text(value)}" for name, value in given.items()] if isinstance(given, dict) else given


class Setup(ABC):
    name: str
    measure: str  # what a cost is
    held_out: str  # what the winner is judged on
    tests: int
    tuner: Tuner
    user_modules: frozenset[str] = frozenset()

    def __init__(
        self, keys: TuningKeys, space: Space, starts: Sequence[Values], max_runs: int | None, seed: int, **tuner: Any
    ) -> None:
        if max_runs is None:
            raise InputError("give --max-runs, the most training runs to spend.")
        limits.check_limit(max_runs + 2 * keys.test_runs, limits.TRIALS, "the number of trials")
        self.seed = seed
        self.tuner = Tuner(
            space, starts, max_runs, seed, match_name(keys.sampler, SAMPLERS, "sampler"), keys.batch, **tuner
        )

    def place(self, block: int, count: int, *, testing: bool) -> tuple[int, int]:
        """Which of `count` instances a block is on, and its run number. Held-out runs count down from 0."""
        order = np.random.default_rng([self.seed, count]).permutation(count)
        return int(order[block % count]), -(block // count) if testing else block // count + 1

    @abstractmethod
    def spec(self, values: Values) -> str: ...

    @abstractmethod
    def trial(self, values: Values, number: int, block: int, parent: int, *, testing: bool) -> Trial: ...

    @abstractmethod
    def cost(self, trial: Trial, outcome: Outcome) -> float: ...


def _split(keys: TuningKeys) -> tuple[ProblemList, ProblemList, str]:
    """The problems to train on and to judge on."""
    families, instances = keys.families(), keys.instance_numbers() or TRAINING_INSTANCES
    scalable, fixed = ([family for family in families if bool(family.dims) is wanted] for wanted in (True, False))
    if keys.test_suites:
        training, testing, kind = families, find_families(keys.test_suites, ()), "problems"
        if {family.name for family in testing if not family.dims} & {family.name for family in fixed}:
            raise InputError("the test suite shares problems with the training set.")
    elif len(fixed) >= 3:
        training, testing, kind = (
            scalable + [item for item in fixed if item not in fixed[2::3]],
            scalable + fixed[2::3],
            "problems",
        )
    else:
        training, testing, kind = families, scalable or fixed, "instances" if scalable else ""
    each = math.ceil(keys.test_runs / (len(testing) * max(1, len(keys.dims))))
    unseen = range(max(instances) + 1, max(instances) + 1 + each)
    held_out = (
        f"{kind} that tuning never saw" if kind else "new seeds only, as there are too few problems to hold any out"
    )
    return list_problems(training, keys.dims, instances), list_problems(testing, keys.dims, unseen), held_out


class SolverSetup(Setup):
    def __init__(self, keys: TuningKeys) -> None:
        if keys.solver is None:
            raise InputError("name the --solver to tune, or an irace --scenario.")
        self.keys, self.base, self.goal = keys, configure(keys.solver), match_name(keys.goal, GOALS, "goal")
        if keys.target is not None and (self.goal != "evaluations" or keys.target < 0):
            raise InputError("a target is an error of 0 or more, for the goal evaluations.")
        space = solver_space(self.base, keys.params)
        super().__init__(keys, space, [space.active_part(self.base.settings)], keys.max_runs, keys.seed)
        self.training, self.testing, self.held_out = _split(keys)
        self.name = check_name(
            f"tune-{self.base.solver.name}-{keys.subject()}"[:200] if keys.name is None else keys.name
        )
        self.tests, self.measure = keys.test_runs, GOALS[self.goal]
        for problem in (*self.training, *self.testing):
            self._check(problem)

    def _check(self, problem: Problem) -> None:
        self.user_modules |= Trial(self.base, problem, 0, 0, self.keys.budget_for(problem), "").user_modules
        if reason := self.base.refusal(problem):
            raise InputError(f"{self.base.spec} cannot run on {problem.name}: {reason}.")
        if problem.optimum is None and self.goal == "evaluations":
            raise InputError(f"{problem.name} has no known optimum, so it has no target to count evaluations to.")
        if problem.optimum is None:
            self.measure = (
                ("best value" if problem.sign > 0 else "negated best value")
                if self.goal == "error"
                else "value averaged over the run"
            )

    def _configure(self, values: Values) -> Configuration:
        tuned = {dimension.name for dimension in self.tuner.space.dimensions}
        return self.base.solver.configure(
            {key: value for key, value in self.base.chosen.items() if key not in tuned} | values
        )

    def spec(self, values: Values) -> str:
        return self._configure(values).spec

    def trial(self, values: Values, number: int, block: int, parent: int, *, testing: bool) -> Trial:
        problems = self.testing if testing else self.training
        index, run = self.place(block, len(problems), testing=testing)
        problem, configuration = problems[index], self._configure(values)
        seed, budget = trial_seed(self.seed, problem, run), self.keys.budget_for(problem)
        return Trial(configuration, problem, run, seed, budget, configuration.spec, parent)

    def cost(self, trial: Trial, outcome: Outcome) -> float:
        return cost_of(self.goal, self.keys.target, trial, outcome)
