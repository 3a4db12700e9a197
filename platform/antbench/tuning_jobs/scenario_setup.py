"""Tuning an irace scenario's program, through the same pool and ledger as any solver."""

import math
import shlex
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from antbench.console import say
from antbench.options.common import check_name
from antbench.trials.changes import Intent
from antbench.trials.trial import Call, Trial, Work
from antbench.tuning_jobs.request import TuningRequest
from antbench.tuning_jobs.setup import Setup
from antbench_core.errors import InputError
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Configuration, Solver
from antbench_suites.problems.model import PythonModel
from antbench_suites.problems.problem import Problem
from antbench_tuning.candidate import Candidate
from antbench_tuning.irace.scenario import read_scenario
from antbench_tuning.irace.target_runner import Instance, TargetRunner
from antbench_tuning.space import Values

_KEYS_BESIDE_A_SCENARIO = {"name", "max_runs", "sampler", "test_runs", "batch", "seed"}


class _Switches(Configuration):
    @cached_property
    def settings(self) -> Values:
        return dict(self.chosen)


@dataclass(frozen=True, eq=False, kw_only=True)
class _ExternalTrial(Trial):
    runner: TargetRunner
    candidate: int
    instance: Instance

    def prepare(self) -> None:
        pass

    def work(self) -> Work:
        return Call(self._run_the_program)

    def _run_the_program(self) -> Outcome:
        started = time.perf_counter()
        cost = self.runner(
            candidate=self.candidate,
            number=self.problem.instance,
            seed=self.seed,
            instance=self.instance,
            values=self.configuration.settings,
        )
        seconds = time.perf_counter() - started
        return Outcome(best_f=cost, violation=0.0, evaluations=1, seconds=seconds)


def _as_problem(instance: Instance, number: int, folder: Path) -> Problem:
    model = PythonModel((), basis={"code or data": instance.fingerprint(folder)})
    return Problem(name=instance.name, variables=(), model=model, budget=1, instance=number)


class ScenarioSetup(Setup):
    def __init__(self, request: TuningRequest, path: Path) -> None:
        keys = {name for name, option in request.options().items() if option.in_file}
        if extra := sorted(request.given & keys - _KEYS_BESIDE_A_SCENARIO):
            raise InputError(
                "a scenario brings its own program, parameters and instances: "
                f"leave out {', '.join(extra)}."
            )
        self.scenario = scenario = read_scenario(path)
        if scenario.passed_over:
            names = ", ".join(scenario.passed_over)
            say(f"Warning: {path}: not supported, and without effect here: {names}.")
        super().__init__(
            request,
            space=scenario.space,
            starts=scenario.starts,
            max_runs=request.max_runs or scenario.max_runs,
            seed=request.seed if "seed" in request.given else scenario.seed or 0,
            block_limit=len(scenario.training) if scenario.deterministic else None,
            rejects=True,
        )
        self.name = check_name(request.name or f"tune-{path.absolute().parent.name}")
        self.measure = "cost"
        runner = scenario.runner
        self.solver = Solver(name=runner.program.name, search=runner, origin=runner.fingerprint())
        self.tests = request.test_runs
        if scenario.deterministic:
            self.tests = min(self.tests, len(scenario.testing))
        self.held_out = "the test instances"
        if not scenario.testing:
            self.held_out = "new seeds only, as the scenario names no test instances"
        self.instances = [*scenario.training, *scenario.testing]
        self.problems = [
            _as_problem(instance, number, runner.folder)
            for number, instance in enumerate(self.instances, 1)
        ]

    def intent(self) -> Intent:
        return Intent(
            solvers={self.solver.name: self.solver},
            configurations={},
            problems=self.problems,
            budget_for=lambda problem: problem.budget,
            seed=self.seed,
            fresh=self.request.fresh,
        )

    def spec(self, values: Values) -> str:
        return shlex.join(self.scenario.runner.arguments(values))

    def trial(self, candidate: Candidate, block: int, *, parent: int, testing: bool) -> Trial:
        trained = len(self.scenario.training)
        if testing and self.scenario.testing:
            index, run = self.place(block, len(self.scenario.testing), testing=True)
            index += trained
        else:
            index, run = self.place(block, trained, testing=testing)
        return _ExternalTrial(
            configuration=_Switches(self.solver, candidate.values),
            problem=self.problems[index],
            run=run,
            sweep_seed=self.seed,
            budget=1,
            label=self.spec(candidate.values),
            parent=parent,
            runner=self.scenario.runner,
            candidate=candidate.number + 1,
            instance=self.instances[index],
        )

    def cost(self, trial: Trial, outcome: Outcome) -> float:
        return math.inf if outcome.failure else outcome.best_f
