"""Tuning an irace scenario's program, through the same pool and ledger as any solver."""

import math
import shlex
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from antbench.config.common import ExecutionOptions, check_name
from antbench.config.tuning import OF_A_SCENARIO, TuningRequest
from antbench.console import say
from antbench.execution.runners.runner import as_problem
from antbench.trial import FinishedTrial, Trial
from antbench.tuning.targets.base import cutoff_of
from antbench.tuning.targets.external import (
    ExternalTarget,
    ExternalTrial,
)
from antbench_core.errors import InputError
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Solver
from antbench_tuning.candidate import CandidateRun
from antbench_tuning.irace.answers import RunnerOutput
from antbench_tuning.irace.scenario import read_scenario
from antbench_tuning.irace.target_runner import RunnerCall, ScenarioInstance, TargetRunner
from antbench_tuning.schedule import Terms
from antbench_tuning.space import Values


@dataclass(frozen=True, eq=False, kw_only=True)
class _ProgramTrial(ExternalTrial):
    runner: TargetRunner
    candidate: int
    instance: ScenarioInstance

    @property
    def runner_call(self) -> RunnerCall:
        return RunnerCall(
            configuration=self.candidate,
            instance_number=self.problem.instance,
            seed=self.seed,
            instance=self.instance,
            values=self.configuration.settings,
            bound=self.bound,
        )

    @property
    def exclusion_key(self) -> Hashable:
        """Many runners name their files after these two numbers alone."""
        return self.candidate, self.problem.instance

    def call(self) -> RunnerOutput:
        return self.runner(self.runner_call)


class IraceTarget(ExternalTarget):
    def __init__(self, request: TuningRequest, path: Path) -> None:
        reason = "a scenario brings its own program, parameters and instances"
        request.refuse_all_but(OF_A_SCENARIO, reason)
        self.scenario = scenario = read_scenario(path)
        if scenario.passed_over:
            names = ", ".join(scenario.passed_over)
            say(f"Warning: {path}: not supported, and without effect here: {names}.")
        if request.cutoff and not scenario.cutoff:
            raise InputError(
                "a cutoff would add an argument that this scenario's runner does not expect. "
                "If it takes one, set boundMax in the scenario."
            )
        runner = scenario.runner
        self.cutoff = cutoff_of(request, scenario.cutoff)
        terms = Terms(
            max_runs=scenario.max_runs or math.inf,
            max_seconds=scenario.max_seconds or math.inf,
            seed=scenario.seed or 0,
            compare=scenario.compare,
            block_limit=len(scenario.training) if scenario.deterministic else None,
            group=scenario.block_size,
            rejects=True,
            caps=bool(self.cutoff and self.cutoff.adapts),
            costs_are_relative=runner.evaluator is not None,
        )
        super().__init__(request, space=scenario.space, starts=scenario.starts, terms=terms)
        self.name = check_name(request.name or f"tune-{path.absolute().parent.name}")
        self.measure = "cost"
        self.shuffles = scenario.shuffles
        self.timeout = request.trial_timeout or scenario.timeout
        self.tested_elites = scenario.tested_elites
        self.solver = Solver(name=runner.program.name, search=runner, origin=runner.fingerprint())
        self.tests = request.test_runs
        if scenario.deterministic:
            self.tests = min(self.tests, len(scenario.testing))
        if request.ablate and not self.tests:
            raise InputError("the ablation of a deterministic scenario needs test instances.")
        self.held_out = "the test instances"
        if not scenario.testing:
            self.held_out = "new seeds only, as the scenario names no test instances"
        self.trained = len(scenario.training)
        self.instances = [*scenario.training, *scenario.testing]
        self.problems = [
            as_problem(instance.name, number, {"code or data": instance.fingerprint(runner.folder)})
            for number, instance in enumerate(self.instances, 1)
        ]

    def execution_options(self, execution: ExecutionOptions) -> ExecutionOptions:
        if execution.workers is not None:
            return execution
        if self.scenario.parallel < 2 and not execution.quiet:
            say("One run at a time, as in irace. For more, set `parallel` or give --workers.")
        return execution.execution_options(workers=max(self.scenario.parallel, 1))

    def spec(self, values: Values) -> str:
        return shlex.join(self.scenario.runner.arguments(values))

    def trial(self, run: CandidateRun, *, parent: int, testing: bool) -> Trial:
        fields = self.trial_fields(run, parent=parent, testing=testing)
        return _ProgramTrial(
            **fields,
            runner=self.scenario.runner,
            candidate=run.candidate.number + 1,
            instance=self.instances[fields["problem"].instance - 1],
        )

    def _evaluated(self, finished: FinishedTrial, configurations: list[int]) -> FinishedTrial:
        trial = cast(_ProgramTrial, finished.trial)
        if finished.outcome.failure:
            return finished
        try:
            cost, seconds = trial.runner.evaluate(trial.runner_call, configurations)
        except InputError as error:
            return finished._replace(outcome=Outcome(failure=str(error)))
        answer = RunnerOutput(cost, finished.outcome.seconds if seconds is None else seconds)
        return finished._replace(outcome=trial.outcome_of(answer, 0.0))

    def finalize(self, finished: list[FinishedTrial]) -> list[FinishedTrial]:
        numbered = {cast(_ProgramTrial, item.trial).candidate: item for item in finished}
        sound = sorted(number for number, item in numbered.items() if not item.outcome.failure)
        return [self._evaluated(numbered[number], sound) for number in sorted(numbered)]
