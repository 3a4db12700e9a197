"""Tuning any Python function."""

import inspect
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from antbench.execution.local_pool import can_time_out
from antbench.options.common import check_name
from antbench.trials.changes import Intent
from antbench.trials.probes import Stored
from antbench.trials.trial import Trial
from antbench.tuning_jobs.foreign_setup import ForeignSetup
from antbench.tuning_jobs.foreign_trials import ForeignSettings, as_problem
from antbench.tuning_jobs.request import OF_A_RUNNER, TuningRequest
from antbench.tuning_jobs.runner_trials import RunnerProbe, RunnerTrial
from antbench.tuning_jobs.setup import cutoff_of
from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_instances
from antbench_core.hashing import digest
from antbench_core.names import match_name
from antbench_core.user_code.code import Code
from antbench_core.user_code.contents import Contents
from antbench_core.user_code.copying import dumps
from antbench_core.user_code.files import REFERENCE, FileCode, Reference
from antbench_core.user_code.live import LiveCode
from antbench_solvers.interface.solver import CodeSearch, Solver
from antbench_suites.problems.problem import Problem
from antbench_tuning.candidate import Run
from antbench_tuning.irace.named_files import contents_of
from antbench_tuning.irace.parameters_file import checked_configuration, read_parameters
from antbench_tuning.ranges import table_space
from antbench_tuning.schedule import Terms
from antbench_tuning.space import Space, Values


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
    if isinstance(given, str | os.PathLike):
        return read_parameters(Path(given)).space
    with located("space"):
        if not isinstance(given, Mapping):
            raise InputError('give a parameters file, or ranges such as {"rate": (0.1, 2.0)}.')
        return table_space(given)


def _starts(defaults: Mapping[str, Any] | None, space: Space) -> list[Values]:
    if defaults is None:
        return []
    names = [dimension.name for dimension in space.dimensions]
    with located("defaults"):
        given = {match_name(name, names, "parameter"): str(defaults[name]) for name in defaults}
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


class RunnerSetup(ForeignSetup):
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
        self.solver = Solver(name=name, search=CodeSearch(self.code), origin=self.code.fingerprint)
        self.name = check_name(request.name or f"tune-{name}")
        self.measure = "running time" if self.cutoff else "cost"
        self.tests = request.test_runs
        self.held_out = "the test instances" if testing else "new seeds only"

    def _probe(self, settings: Mapping[str, Any], problem: Problem, stored: Stored) -> Trial | None:
        if self.cutoff:
            return None  # running times never repeat
        return RunnerProbe(
            stored=stored,
            configuration=ForeignSettings(self.solver, settings),
            problem=problem,
            run=0,
            sweep_seed=0,
            label=self.solver.name,
            instance=self.instances[problem.instance - 1],
            takes_cutoff=False,
        )

    def intent(self) -> Intent:
        return replace(super().intent(), probe=self._probe)

    def spec(self, values: Values) -> str:
        return ",".join(f"{name}={value}" for name, value in values.items())

    def trial(self, run: Run, *, parent: int, testing: bool) -> Trial:
        fields = self.trial_fields(run, parent=parent, testing=testing)
        instance = self.instances[fields["problem"].instance - 1]
        return RunnerTrial(**fields, instance=instance, takes_cutoff=self.takes_cutoff)
