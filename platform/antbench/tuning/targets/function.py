"""Tuning any Python function, which is called as runner(settings, instance, seed)."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from antbench.config.common import check_name
from antbench.config.tuning import OF_A_RUNNER, TuningRequest
from antbench.execution.local_pool import can_time_out
from antbench.execution.runners.functions import (
    code_and_function,
    cost_and_seconds,
    name_of,
    takes_cutoff,
)
from antbench.execution.runners.instances import instance_values
from antbench.execution.runners.runner import ExternalSettings, as_problem
from antbench.execution.time_limit import TimedOut, time_limit
from antbench.storage.reuse.changes import RunSpecification
from antbench.storage.reuse.spot_checks import StoredRun
from antbench.trial import Call, Trial, Work
from antbench.tuning.targets.base import cutoff_of
from antbench.tuning.targets.external import (
    ExternalTarget,
    ExternalTrial,
)
from antbench_core import stops
from antbench_core.errors import InputError, located
from antbench_core.hashing import digest
from antbench_core.names import match_name
from antbench_core.processes.named_files import contents_of
from antbench_core.seeding import seeded_globals
from antbench_core.user_code.contents import Contents
from antbench_core.user_code.copying import dumps, load_copy
from antbench_core.user_code.files import REFERENCE
from antbench_solvers.interface.solver import CodeSearch, Solver
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.variables import are_the_same
from antbench_tuning.candidate import Candidate, CandidateRun
from antbench_tuning.defined_space import DefinedSpace, defined_space
from antbench_tuning.irace.answers import RunnerOutput
from antbench_tuning.irace.parameters_file import checked_configuration, read_parameters
from antbench_tuning.ranges import table_space
from antbench_tuning.schedule import Terms
from antbench_tuning.space import EmptyRange, Space, Values, as_given

_LEAST_LIMIT = 0.05  # seconds, below which the clock says more about the machine than the run


class _Derived(NamedTuple):
    """Holds the settings that a space function made of a candidate's values."""

    pickled: bytes
    digest: str


@dataclass(frozen=True, eq=False, kw_only=True)
class RunnerTrial(ExternalTrial):
    instance: bytes  # pickled, so that no run sees what another did to it
    takes_cutoff: bool
    objects: bytes = b""  # those of the space, pickled
    derived: _Derived | None = None

    def key_with(self, configuration: str, problem: str) -> bytes:
        """So a run is not reused once the space function makes something else of its values."""
        if self.derived:
            configuration = digest(configuration, self.derived.digest)
        return super().key_with(configuration, problem)

    def _returned(self, seed: int) -> Any:
        (code,) = self.codes
        code.renew()
        function = code.function(0)
        with code.scope:
            instance = load_copy(self.instance).value
            objects = load_copy(self.objects).value if self.objects else {}
            settings = as_given(self.configuration.settings, objects)
            if self.derived:
                settings = load_copy(self.derived.pickled).value
        arguments = settings, instance, seed
        with seeded_globals(seed), stops.remembered():
            if self.bound is None:
                return function(*arguments)
            started = time.perf_counter()
            if self.takes_cutoff:
                returned = function(*arguments, cutoff=self.bound)
            else:
                with time_limit(max(self.bound, _LEAST_LIMIT), may_launch=True, may_exit=False):
                    returned = function(*arguments)
            return time.perf_counter() - started if returned is None else returned

    def answer(self, seed: int) -> RunnerOutput:
        try:
            returned = self._returned(seed)
        except TimedOut:
            if self.bound is None or self.takes_cutoff:
                raise
            return RunnerOutput(self.bound, max(self.bound, _LEAST_LIMIT))
        return RunnerOutput(*cost_and_seconds(returned))

    def call(self) -> RunnerOutput:
        return self.answer(self.seed)


@dataclass(frozen=True, eq=False, kw_only=True)
class RunnerSpotCheck(RunnerTrial):
    """Makes a stored run again. Its outcome has a `failure` if the runner has changed."""

    stored: StoredRun

    def work(self) -> Work:
        return Call(lambda: self.stored.compare_cost(lambda seed: self.answer(seed).cost))


def read_space(given: object) -> Space:
    if isinstance(given, str) and REFERENCE.fullmatch(given):
        _, given = code_and_function(given)
    if isinstance(given, str | os.PathLike):
        return read_parameters(Path(given)).space
    with located("space"):
        if callable(given):
            return defined_space(given)
        if not isinstance(given, Mapping):
            raise InputError(
                'give a parameters file, ranges such as {"rate": (0.1, 2.0)}, or a function of an '
                "Optuna trial."
            )
        return table_space(given)


def read_defaults(defaults: Mapping[str, Any] | None, space: Space) -> list[Values]:
    if defaults is None:
        return []
    names = [dimension.name for dimension in space.dimensions]
    with located("defaults"):
        given = {}
        for spelt, value in defaults.items():
            name = match_name(spelt, names, "parameter")
            objects = space.objects.get(name, {})
            labels = (label for label, choice in objects.items() if are_the_same(choice, value))
            given[name] = next(labels, str(value))
        return [checked_configuration(given, space)]


def _instances(given: object) -> list[Any]:
    found = instance_values(given, may_be_words=True)
    return list(found.values()) if isinstance(found, dict) else found


def _problem(instance: object, number: int) -> Problem:
    is_plain = isinstance(instance, str | int | float | os.PathLike)
    name = str(instance)[:200] if is_plain and str(instance).strip() else f"instance {number}"
    files = contents_of([Path(instance)]) if isinstance(instance, str | os.PathLike) else []
    return as_problem(name, number, {"code or data": digest(Contents([instance]).digest, *files)})


class FunctionTarget(ExternalTarget):
    def __init__(self, request: TuningRequest) -> None:
        request.refuse_all_but(OF_A_RUNNER, "a runner has only its space and its instances")
        self.cutoff = cutoff_of(request)
        with located("runner"):
            self.code, function = code_and_function(request.runner)
        self.takes_cutoff = takes_cutoff(function, has_cutoff=bool(self.cutoff))
        if self.cutoff and not self.takes_cutoff:
            if request.trial_timeout:
                raise InputError("the cutoff stops this runner: leave out trial_timeout.")
            if request.workers == 0 and not can_time_out():
                raise InputError("with workers=0, a cutoff works in the main thread only.")
        space = read_space(request.space)
        terms = Terms(
            compare="mean" if self.cutoff else "ranks",
            caps=bool(self.cutoff and self.cutoff.adapts),
        )
        super().__init__(
            request, space=space, starts=read_defaults(request.defaults, space), terms=terms
        )
        with located("instances"):
            training = [None] if request.instances is None else _instances(request.instances)
        with located("test_instances"):
            testing = [] if request.test_instances is None else _instances(request.test_instances)
        self.trained = len(training)
        self.instances = list(map(dumps, training + testing))
        self.problems = [
            _problem(item, number) for number, item in enumerate(training + testing, 1)
        ]
        name = name_of(function)
        origin = self.code.fingerprint
        self._derived: dict[Candidate, _Derived | None] = {}
        self.objects = b""
        if space.objects:
            origin = digest(origin, Contents([space.objects]).digest)
            self.objects = dumps(space.objects)
        self.solver = Solver(name=name, search=CodeSearch(self.code), origin=origin)
        self.name = check_name(request.name or f"tune-{name}")
        self.measure = "running time" if self.cutoff else "cost"
        self.tests = request.test_runs
        self.held_out = "the test instances" if testing else "new seeds only"

    def _derive(self, values: Mapping[str, Any]) -> _Derived | None:
        if not isinstance(self.tuner.space, DefinedSpace):
            return None
        settings = self.tuner.space.settings_of(values)
        return _Derived(dumps(settings), Contents([settings]).digest)

    def _spot_check(
        self, _: Solver, settings: Mapping[str, Any], problem: Problem, stored: StoredRun
    ) -> Trial | None:
        if self.cutoff:
            return None  # running times never repeat
        try:
            derived = self._derive(settings)
        except (KeyError, EmptyRange, InputError):
            return None  # the space no longer has these values
        return RunnerSpotCheck(
            derived=derived,
            stored=stored,
            configuration=ExternalSettings(self.solver, settings),
            problem=problem,
            run=0,
            sweep_seed=0,
            label=self.solver.name,
            instance=self.instances[problem.instance - 1],
            takes_cutoff=False,
            objects=self.objects,
        )

    def specification(self) -> RunSpecification:
        return replace(super().specification(), spot_check=self._spot_check)

    def spec(self, values: Values) -> str:
        return ",".join(f"{name}={value}" for name, value in values.items())

    def trial(self, run: CandidateRun, *, parent: int, testing: bool) -> Trial:
        fields = self.trial_fields(run, parent=parent, testing=testing)
        instance = self.instances[fields["problem"].instance - 1]
        if run.candidate not in self._derived:
            self._derived[run.candidate] = self._derive(run.candidate.values)
        return RunnerTrial(
            **fields,
            instance=instance,
            takes_cutoff=self.takes_cutoff,
            objects=self.objects,
            derived=self._derived[run.candidate],
        )
