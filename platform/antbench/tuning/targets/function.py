"""Tuning any Python function, which is called as runner(settings, instance, seed)."""

import inspect
import math
import os
import re
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from antbench.config.common import check_name
from antbench.config.tuning import OF_A_RUNNER, TuningRequest
from antbench.execution.local_pool import can_time_out
from antbench.execution.time_limit import TimedOut, time_limit
from antbench.storage.reuse.changes import RunSpecification
from antbench.storage.reuse.spot_checks import StoredRun
from antbench.trial import Call, Trial, Work
from antbench.tuning.targets.base import cutoff_of
from antbench.tuning.targets.external import (
    ExternalSettings,
    ExternalTarget,
    ExternalTrial,
    as_problem,
)
from antbench_core import limits, stops
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_instances
from antbench_core.hashing import digest
from antbench_core.names import match_name
from antbench_core.seeding import seeded_globals
from antbench_core.user_code.code import Code
from antbench_core.user_code.contents import Contents
from antbench_core.user_code.copying import dumps, load_copy
from antbench_core.user_code.files import REFERENCE, FileCode, Reference
from antbench_core.user_code.live import LiveCode
from antbench_core.user_code.returned import as_number
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import CodeSearch, Solver
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.variables import are_the_same
from antbench_tuning.candidate import Candidate, CandidateRun
from antbench_tuning.defined_space import DefinedSpace, defined_space
from antbench_tuning.irace.answers import RunnerOutput
from antbench_tuning.irace.named_files import contents_of
from antbench_tuning.irace.parameters_file import checked_configuration, read_parameters
from antbench_tuning.ranges import table_space
from antbench_tuning.schedule import Terms
from antbench_tuning.space import EmptyRange, Space, Values, as_given

_LEAST_LIMIT = 0.05  # seconds, below which the clock says more about the machine than the run


def _number(value: Any) -> float:
    with suppress(InputError):
        if not math.isnan(number := as_number(value, "the runner")):
            return number
    raise InputError(f"the runner must return a cost or (cost, seconds), not {value!r:.80}.")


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
        if isinstance(returned, tuple) and len(returned) == 2:
            return RunnerOutput(*map(_number, returned))
        return RunnerOutput(_number(returned))

    def call(self) -> RunnerOutput:
        return self.answer(self.seed)


@dataclass(frozen=True, eq=False, kw_only=True)
class RunnerSpotCheck(RunnerTrial):
    """Makes a stored run again. Its outcome has a `failure` if the runner has changed."""

    stored: StoredRun

    def _compare(self) -> Outcome:
        cost = self.answer(self.stored.seed).cost
        if math.isclose(cost, self.stored.outcome.best_f, rel_tol=1e-9):
            return Outcome(remark="a stored run gives the same cost")
        if not math.isclose(cost, self.answer(self.stored.seed).cost, rel_tol=1e-9):
            return Outcome(remark="its runs do not repeat, so a change to it might go unseen")
        return Outcome(
            failure=f"a stored run gave {self.stored.outcome.best_f:g}, and now {cost:g}"
        )

    def work(self) -> Work:
        return Call(self._compare)


def _code_and_function(runner: object) -> tuple[Code, Any]:
    if isinstance(runner, str) and (match := REFERENCE.fullmatch(runner)):
        code = FileCode([Reference(Path(match["file"]), match["name"])])
        return code, code.members[0]
    if not callable(runner):
        raise InputError(f"runner: expected a function or FILE.py:name, not {runner!r:.60}.")
    return LiveCode([runner]), runner


def _takes_cutoff(function: Any, *, has_cutoff: bool) -> bool:
    try:
        signature = inspect.signature(function)
        takes = has_cutoff and "cutoff" in signature.parameters
        signature.bind({}, 0, 0, **({"cutoff": 1} if takes else {}))
    except ValueError:  # compiled code may have no signature
        return False
    except TypeError as error:
        raise InputError(
            f"the runner is called as runner(settings, instance, seed): {error}."
        ) from None
    return takes


def _space(given: object) -> Space:
    if isinstance(given, str) and REFERENCE.fullmatch(given):
        _, given = _code_and_function(given)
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


def _starts(defaults: Mapping[str, Any] | None, space: Space) -> list[Values]:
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
    """On the command line they are numbers such as 1-20, or words with commas between."""
    if isinstance(given, str):
        is_numbers = re.fullmatch(r"[\d\s,-]+", given)
        return list(parse_instances(given) if is_numbers else given.split(","))
    if isinstance(given, Mapping | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"expected a list, not {given!r:.60}.")
    instances = list(islice(given, limits.PROBLEMS + 1))
    limits.check_limit(len(instances), limits.PROBLEMS, "their number")
    if not instances:
        raise InputError("name at least one.")
    return instances


def _problem(instance: object, number: int) -> Problem:
    is_plain = isinstance(instance, str | int | float | os.PathLike)
    name = str(instance)[:200] if is_plain and str(instance).strip() else f"instance {number}"
    files = contents_of([Path(instance)]) if isinstance(instance, str | os.PathLike) else []
    return as_problem(name, number, digest(Contents([instance]).digest, *files))


class FunctionTarget(ExternalTarget):
    def __init__(self, request: TuningRequest) -> None:
        request.refuse_all_but(OF_A_RUNNER, "a runner has only its space and its instances")
        self.cutoff = cutoff_of(request)
        self.code, function = _code_and_function(request.runner)
        self.takes_cutoff = _takes_cutoff(function, has_cutoff=bool(self.cutoff))
        if self.cutoff and not self.takes_cutoff:
            if request.trial_timeout:
                raise InputError("the cutoff stops this runner: leave out trial_timeout.")
            if request.workers == 0 and not can_time_out():
                raise InputError("with workers=0, a cutoff works in the main thread only.")
        space = _space(request.space)
        terms = Terms(
            compare="mean" if self.cutoff else "ranks",
            caps=bool(self.cutoff and self.cutoff.adapts),
        )
        super().__init__(request, space=space, starts=_starts(request.defaults, space), terms=terms)
        with located("instances"):
            training = [None] if request.instances is None else _instances(request.instances)
        with located("test_instances"):
            testing = [] if request.test_instances is None else _instances(request.test_instances)
        self.trained = len(training)
        self.instances = list(map(dumps, training + testing))
        self.problems = [
            _problem(item, number) for number, item in enumerate(training + testing, 1)
        ]
        name = getattr(function, "__name__", type(function).__name__).strip("<>")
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
        self, settings: Mapping[str, Any], problem: Problem, stored: StoredRun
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
