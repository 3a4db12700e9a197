"""Tuning a solver on problems."""

import math
from dataclasses import replace
from itertools import chain

import numpy as np

from antbench.config.common import check_name
from antbench.config.selection import (
    as_requested,
    default_name,
    expand_families,
    find_families,
    requested_families,
    warn_of_combined,
)
from antbench.config.tuning import OF_A_SOLVER, TuningRequest
from antbench.errors import PlatformError
from antbench.storage.fronts import FrontMeasure
from antbench.storage.reuse.changes import RunSpecification
from antbench.storage.trial_command import references
from antbench.trial import Trial
from antbench.tuning.goal import find_goal
from antbench.tuning.targets.base import Target
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_time_budget
from antbench_core.indicators import HYPERVOLUME, INDICATORS
from antbench_solvers.interface.parameter import Placeholder
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Configuration
from antbench_solvers.registry import configure
from antbench_suites.problems.family import Family
from antbench_suites.problems.problem import Problem
from antbench_tuning.candidate import CandidateRun, Result
from antbench_tuning.ranges import solver_space
from antbench_tuning.schedule import Terms
from antbench_tuning.space import Values

TRAINING_INSTANCES = range(1, 21)

_PILOT = "auto, for the scale"


def _split(request: TuningRequest) -> tuple[list[Family], list[Family], str]:
    """The problems to train on, those to judge on, and what is new about the latter."""
    families = requested_families(request)
    scalable = [family for family in families if family.has_instances]
    fixed = [family for family in families if not family.has_instances]
    if not request.test_runs:
        return families, [], "nothing"
    if request.test_suites:
        testing = as_requested(find_families(request.test_suites), request)
        if {family.name for family in testing} & {family.name for family in fixed}:
            raise InputError("the test suite shares problems with the training set.")
        return families, testing, "problems that tuning never saw"
    if every_third := fixed[2::3]:
        others = [family for family in fixed if family not in every_third]
        return scalable + others, scalable + every_third, "problems that tuning never saw"
    if scalable:
        return families, scalable, "instances that tuning never saw"
    return families, fixed, "new seeds only, as there are too few problems to hold any out"


class SolverTarget(Target):
    def __init__(self, request: TuningRequest) -> None:
        if request.solver is None:
            raise InputError("name the --solver to tune, a --runner, or an irace --scenario.")
        request.refuse_all_but(OF_A_SOLVER, "that is for a runner or a scenario, not a solver")
        self.base = configure(request.solver).for_trials()
        self._codes = list(self.base.solver.codes)
        self.goal = find_goal(request.goal)
        if request.target is not None and (not self.goal.takes_target or request.target < 0):
            raise InputError("a target is an error of 0 or more, for the goal evaluations.")
        space = solver_space(self.base, request.params or {})
        tuned = [dimension.name for dimension in space.dimensions]
        self.base.check_is_complete(but_for=tuned)
        is_unset = [
            isinstance(self.base.solver.parameters[name], Placeholder)
            and self.base.settings[name] == ""
            for name in tuned
        ]
        starts = [] if any(is_unset) else [space.active_part(self.base.all_settings)]
        with located("budget"):
            self._seconds = parse_time_budget(request.budget)
        if self._seconds and self.goal is not find_goal("error"):
            raise InputError(f"the goal {request.goal} needs a budget in evaluations.")
        super().__init__(request, space=space, starts=starts, terms=Terms())
        self.tests = request.test_runs
        training, testing, self.held_out = _split(request)
        instances = request.instances or TRAINING_INSTANCES
        tests_each = math.ceil(self.tests / (max(1, len(testing)) * max(1, len(request.dims))))
        unseen = range(max(instances) + 1, max(instances) + 1 + tests_each)
        self.training = expand_families(training, request.dims, instances, where_possible=True)
        self.testing = expand_families(testing, request.dims, unseen, where_possible=True)
        problems = self.training.references | self.testing.references
        named = self.base.solver.name if self.base.solver.is_a_program else request.solver
        self.references = references([named], problems)
        usual_name = f"tune-{self.base.solver.name}-{default_name(request)}"[:200]
        self.name = check_name(usual_name if request.name is None else request.name)
        self.measure = ""
        self._indicator = INDICATORS[request.indicator or "hv"]
        self._measures: dict[str, FrontMeasure | None] = {}  # by the problem's fingerprint
        for problem in chain(self.training, self.testing):
            self._check(problem)
        warn_of_combined(chain(self.training, self.testing))

    def _check(self, problem: Problem) -> None:
        problem.budget_from(self.request.budget)
        self.base.check_runs_on(problem)
        self._codes += problem.codes
        measure = self.goal.measure(problem)
        if problem.keeps_front:
            value = "negated " * (self._indicator.sign < 0) + self._indicator.title
            measure = measure.replace("best value", "value").replace("value", value)
        if not self.measure or problem.optimum is None:  # the weaker description holds for all
            self.measure = measure

    def _configure(self, values: Values) -> Configuration:
        tuned = {dimension.name for dimension in self.tuner.space.dimensions}
        fixed = {name: value for name, value in self.base.chosen.items() if name not in tuned}
        return self.base.solver.configure(fixed | values)

    def specification(self) -> RunSpecification:
        return RunSpecification(
            solvers={self.base.solver.name: self.base.solver},
            configurations={},
            problems=chain(self.training, self.testing),
            budget_for=lambda problem: problem.budget_from(self.request.budget),
            budget_seconds=self._seconds,
            seed=self.seed,
            codes=list(dict.fromkeys(self._codes)),
            fresh=self.request.fresh,
        )

    def spec(self, values: Values) -> str:
        return self._configure(values).spec

    def trial(self, run: CandidateRun, *, parent: int, testing: bool) -> Trial:
        problems = self.testing if testing else self.training
        index, number = self.place(run.block, len(problems), testing=testing)
        problem = problems[index]
        configuration = self._configure(run.candidate.values)
        return Trial(
            configuration=configuration,
            problem=problem,
            run=number,
            sweep_seed=self.seed,
            budget=problem.budget_from(self.request.budget),
            budget_seconds=self._seconds,
            label=configuration.spec,
            parent=parent,
        )

    def _own_measure(self, problem: Problem) -> FrontMeasure | None:
        return FrontMeasure.of(problem.name, self._indicator, problem.scale, ())

    def pilot(self, trial: Trial) -> Trial | None:
        """A run of `auto` sets the scale of a problem that has none, for all candidates alike."""
        if not trial.problem.keeps_front or self._own_measure(trial.problem):
            return None
        return replace(trial, configuration=configure("auto"), run=1, label=_PILOT, parent=None)

    def take_pilot(self, pilot: Trial, outcome: Outcome) -> None:
        problem, history = pilot.problem, outcome.front_history
        fronts = [history.costs] if history and not outcome.failure else []
        measure = FrontMeasure.of(problem.name, self._indicator, problem.scale, fronts, _PILOT)
        if measure is None:
            result = f"failed: {outcome.failure}" if outcome.failure else "found no feasible point"
            raise PlatformError(
                f"{problem.name} has no scale for its fronts, and the run of auto that was to set "
                f"one {result}. Give the problem goals, or a larger budget."
            )
        self._measures[problem.fingerprint] = measure

    def _with_indicator(self, problem: Problem, outcome: Outcome) -> Outcome:
        """Returns the outcome with the indicator, as a cost, for its value and in its trace."""
        history = outcome.front_history
        measure = self._measures.get(problem.fingerprint) or self._own_measure(problem)
        assert history is not None and measure is not None
        trace = outcome.trace
        if not measure.was_used_for(problem.scale):
            trace = measure.trace(
                history, trace if self.goal is not find_goal("error") else trace[-1:]
            )
        cost = float(trace[-1, 1])
        if measure.indicator is HYPERVOLUME and not cost:  # as in COCO, the nearer miss is better
            beyond = (measure.scale.scaled(history.costs) - measure.scale.reference).clip(0)
            cost = float(np.linalg.norm(beyond, axis=1).min())
        return replace(outcome, best_f=cost, trace=trace)

    def result(self, trial: Trial, outcome: Outcome) -> Result:
        has_no_point = trial.problem.keeps_front and not outcome.trace.size
        if outcome.failure or outcome.violation > 0 or has_no_point:
            return Result(math.inf, outcome.seconds)
        if trial.problem.keeps_front:
            outcome = self._with_indicator(trial.problem, outcome)
        return Result(self.goal.cost(trial, outcome, self.request.target), outcome.seconds)
