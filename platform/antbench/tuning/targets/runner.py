"""Tuning a runner as a sweep runs it: a program, or a function with a checker or limits."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from antbench.config.common import check_name
from antbench.config.tuning import OF_A_RUNNER, TuningRequest
from antbench.execution.runners.functions import name_of
from antbench.execution.runners.instances import Instance, read_instances
from antbench.execution.runners.runner import (
    Runner,
    as_problem,
    is_a_command,
    read_checker,
    without_unset,
)
from antbench.storage.reuse.changes import RunSpecification
from antbench.trial import Call, Ending, Trial, Work
from antbench.tuning.targets.base import cutoff_of
from antbench.tuning.targets.external import ExternalTarget, ExternalTrial
from antbench.tuning.targets.function import read_defaults, read_space
from antbench_core.errors import InputError, located
from antbench_core.hashing import digest
from antbench_core.names import match_name
from antbench_core.processes.command_text import command_text
from antbench_core.user_code.contents import Contents
from antbench_core.user_code.copying import dumps
from antbench_solvers.interface.parameter import format_setting
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Solver
from antbench_tuning.candidate import Candidate, CandidateRun
from antbench_tuning.schedule import Terms
from antbench_tuning.space import Values

_HAS_COSTS = (
    "Warning: with a cutoff, the runner is tuned to end soon, but it was stopped while it had a "
    "cost. To tune for the best cost at the cutoff, give the goal cost."
)


def needs_limits(request: TuningRequest) -> bool:
    """A plain function keeps its own way to run, in the worker's process and by the wall clock."""
    return is_a_command(request.runner) or bool({"checker", "memory_limit", "goal"} & request.given)


@dataclass(frozen=True, eq=False, kw_only=True)
class _LimitedTrial(ExternalTrial):
    instance: Instance
    settings: bytes  # pickled
    settings_digest: str

    def key_with(self, configuration: str, problem: str) -> bytes:
        return super().key_with(digest(configuration, self.settings_digest), problem)

    def _run(self) -> Outcome:
        runner = self.configuration.solver.search
        assert isinstance(runner, Runner)
        limit = self.bound or self.budget_seconds
        outcome = runner.run(self.settings, self.instance, self.seed, limit)
        if self.bound is None or (outcome.failure and outcome.ending != Ending.TIMEOUT):
            return replace(outcome, seconds=outcome.cpu_seconds)
        is_stopped = outcome.ending in (Ending.TIMEOUT, Ending.CUTOFF)
        seconds = max(outcome.cpu_seconds, self.bound) if is_stopped else outcome.cpu_seconds
        return Outcome(
            best_f=min(seconds, self.bound),
            violation=0.0,
            evaluations=1,
            seconds=seconds,
            constraints=[seconds - self.bound],
            cpu_seconds=outcome.cpu_seconds,
            processor=outcome.processor,
            ending=outcome.ending,
            inputs=outcome.inputs,
            remark=_HAS_COSTS if len(outcome.trace) and is_stopped and outcome.best_f else "",
        )

    def work(self) -> Work:
        return Call(self._run)


class RunnerTarget(ExternalTarget):
    def __init__(self, request: TuningRequest) -> None:
        request.refuse_all_but(
            {*OF_A_RUNNER, "goal"}, "a runner has only its space and its instances"
        )
        goal = "time" if request.cutoff else "cost"
        if "goal" in request.given:
            goal = match_name(request.goal, ("cost", "time"), "goal of a runner")
        if goal == "time" and not request.cutoff:
            raise InputError("the goal time needs a cutoff.")
        if goal == "cost" and request.penalty:
            raise InputError("a penalty is for the goal time.")
        self.cutoff = cutoff_of(request) if goal == "time" else None
        with located("checker"):
            checker = read_checker(request.checker)
        with located("runner"):
            self.runner = runner = Runner.of(
                request.runner,
                has_cutoff=bool(request.cutoff),
                checker=checker,
                memory=request.memory_limit,
            )
        space = read_space(request.space)
        self._check_placeholders([dimension.name for dimension in space.dimensions])
        terms = Terms(
            compare="mean" if self.cutoff else "ranks",
            caps=bool(self.cutoff and self.cutoff.adapts),
        )
        starts = read_defaults(request.defaults, space)
        super().__init__(request, space=space, starts=starts, terms=terms)
        training = self._read_instances("instances", request.instances)
        testing = self._read_instances("test_instances", request.test_instances)
        if not training:
            raise InputError("instances: this runner needs some: a folder, a list file or a list.")
        self.trained = len(training)
        self.instances = training + testing
        self.problems = [
            as_problem(item.name, number, {"code or data": item.content, **runner.key_inputs})
            for number, item in enumerate(self.instances, 1)
        ]
        name = command_text(runner.words) if runner.words else name_of(runner.code.members[0])
        self.solver = Solver(name=name, search=runner, origin=runner.code.fingerprint)
        self.name = check_name(
            request.name or f"tune-{Path(runner.words[0]).name if runner.words else name}"
        )
        self.measure = "running time" if self.cutoff else "cost"
        self.tests = request.test_runs
        self.held_out = "the test instances" if testing else "new seeds only"
        self._settings: dict[Candidate, dict[str, Any]] = {}

    def _check_placeholders(self, names: list[str]) -> None:
        known = self.runner.parameters
        if not self.runner.words:
            return
        if unused := [name for name in names if name not in known]:
            raise InputError(f"the space has {unused[0]}, but the command has no {{{unused[0]}}}.")
        if unset := [name for name, is_needed in known.items() if is_needed and name not in names]:
            raise InputError(f"the command has {{{unset[0]}}}, but the space has no {unset[0]}.")

    def _read_instances(self, option: str, given: object) -> list[Instance]:
        with located(option):
            instances = (
                []
                if given is None
                else read_instances(given, may_travel=bool(self.request.cluster))
            )
            self.runner.check_takes(instances)
        return instances

    @property
    def _fixed_cutoff(self) -> float | None:
        return None if self.cutoff else self.request.cutoff

    def specification(self) -> RunSpecification:
        return replace(
            super().specification(),
            spot_check=lambda *_: None,
            budget_seconds=self._fixed_cutoff,
            files=[item for item in self.instances if item.is_too_large_to_send],
        )

    def spec(self, values: Values) -> str:
        """That of a program is a SPEC which `run` takes."""
        pairs = ",".join(f"{name}={format_setting(value)}" for name, value in values.items())
        words = without_unset(self.runner.words, values)
        return f"{command_text(words)}:{pairs}" if words else pairs

    def trial(self, run: CandidateRun, *, parent: int, testing: bool) -> Trial:
        fields = self.trial_fields(run, parent=parent, testing=testing)
        if run.candidate not in self._settings:
            given = self.tuner.space.settings_of(run.candidate.values)
            self._settings[run.candidate] = {
                "settings": dumps(given),
                "settings_digest": Contents([given]).digest,
            }
        return _LimitedTrial(
            **fields,
            **self._settings[run.candidate],
            instance=self.instances[fields["problem"].instance - 1],
            budget_seconds=self._fixed_cutoff,
        )
