"""Tuning an external program from an irace scenario, through the same pool and ledger as any solver."""

import math
import shlex
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from antbench.console import say
from antbench.execution.session import check_name
from antbench.execution.trial import Trial, trial_seed
from antbench.tuning_jobs.setup import Setup, TuningKeys
from antbench_solvers.core.solver import Configuration, Solver
from antbench_solvers.core.trial import Outcome
from antbench_suites.errors import InputError
from antbench_suites.model import PythonModel
from antbench_suites.problem import Problem
from antbench_tuning.irace.scenario import read_scenario
from antbench_tuning.irace.target_runner import Instance
from antbench_tuning.space import Values

_OWN_KEYS = {"name", "max_runs", "sampler", "test_runs", "batch", "seed"}


class _Switches(Configuration):
    @cached_property
    def settings(self) -> Values:
        return dict(self.chosen)


@dataclass(frozen=True, eq=False, kw_only=True)
class _ExternalTrial(Trial):
    candidate: int
    instance: Instance

    def prepare(self) -> None:
        pass

    def execute(self) -> Outcome:
        started, runner = time.perf_counter(), self.configuration.solver.search
        cost = runner(self.candidate, self.problem.instance, self.seed, self.instance, self.configuration.settings)
        return Outcome(best_f=float(cost), violation=0.0, evaluations=1, seconds=time.perf_counter() - started)  # type: ignore[arg-type]


class ScenarioSetup(Setup):
    def __init__(self, keys: TuningKeys, path: Path) -> None:
        if extra := sorted(keys.model_fields_set - _OWN_KEYS):
            raise InputError(
                f"a scenario brings its own program, parameters and instances: leave out {', '.join(extra)}."
            )
        self.scenario = scenario = read_scenario(path)
        if scenario.passed_over:
            say(f"Warning: {path}: not supported, and without effect here: {', '.join(scenario.passed_over)}.")
        seed = keys.seed if "seed" in keys.model_fields_set else scenario.seed or 0
        super().__init__(
            keys, scenario.space, scenario.starts, keys.max_runs or scenario.max_runs, seed, rejects=True,
            block_limit=len(scenario.training) if scenario.deterministic else None,
        )  # fmt: skip
        self.name, self.measure = check_name(keys.name or f"tune-{path.absolute().parent.name}"), "cost"
        self.solver = Solver(
            name=scenario.runner.program.name, search=scenario.runner, origin=scenario.runner.fingerprint()
        )
        self.tests = min(keys.test_runs, len(scenario.testing)) if scenario.deterministic else keys.test_runs
        self.held_out = (
            "the test instances" if scenario.testing else "new seeds only, as the scenario names no test instances"
        )
        self.problems = [
            Problem(name=item.name, variables=(), model=PythonModel((), item.fingerprint(scenario.runner.folder)),
            budget=1, instance=number)
            for number, item in enumerate([*scenario.training, *scenario.testing], 1)
        ]  # fmt: skip

    def spec(self, values: Values) -> str:
        return shlex.join(self.scenario.runner.arguments(values))

    def trial(self, values: Values, number: int, block: int, parent: int, *, testing: bool) -> Trial:
        training, unseen = self.scenario.training, self.scenario.testing if testing else []
        index, run = self.place(block, len(unseen or training), testing=testing)
        problem = self.problems[index + (len(training) if unseen else 0)]
        return _ExternalTrial(
            _Switches(self.solver, values), problem, run, trial_seed(self.seed, problem, run), 1, self.spec(values),
            parent,
            candidate=number + 1, instance=(unseen or training)[index],
        )  # fmt: skip

    def cost(self, trial: Trial, outcome: Outcome) -> float:
        return math.inf if outcome.failure else outcome.best_f
