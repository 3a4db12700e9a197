"""From a request with runners and instances to its trials."""

import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from antbench.benchmark.plan import MOST_CONFIGURATIONS, Plan, checked_label
from antbench.config.selection import ProblemList
from antbench.console import listed
from antbench.execution.runners.functions import name_of
from antbench.execution.runners.instances import (
    Instance,
    best_known_values,
    read_instances,
    twins_among,
)
from antbench.execution.runners.runner import (
    ExternalSettings,
    Runner,
    as_problem,
    is_a_command,
    read_checker,
    without_unset,
)
from antbench.execution.runners.trials import InstanceSpotCheck, InstanceTrial
from antbench.storage.reuse.changes import RunSpecification
from antbench.storage.reuse.spot_checks import StoredRun
from antbench.storage.sweep_command import with_label, without_label
from antbench.storage.trial_command import INSTANCE_WORDS
from antbench.trial import Trial
from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.names import match_name
from antbench_core.processes.command_text import command_text, command_words, split_command
from antbench_core.user_code.contents import Contents
from antbench_core.user_code.copying import dumps, load_copy
from antbench_core.user_code.files import REFERENCE
from antbench_solvers.interface.parameter import Placeholder, Setting, format_setting
from antbench_solvers.interface.solver import Configuration, Solver
from antbench_solvers.registry import is_program, split_spec
from antbench_suites.problems.family import fixed_family
from antbench_suites.problems.problem import Problem, beating_margin

_INTERPRETER = re.compile(r"python[\d.]*|(?:ba|da|z)?sh|env|java|node|perl|ruby|Rscript|julia")
_LONGEST_SPOT_CHECK = 2.0  # seconds
_ANY_VALUE = Placeholder("")


@dataclass(frozen=True)
class _Entry:
    """Holds one runner as it was asked for: a function or a command, with its grid."""

    given: Any
    axes: dict[str, list[Any]]
    label: str | None


def _from_spec(spec: str, label: str | None) -> _Entry:
    spec, own_label = without_label(spec.strip())
    file = None if is_program(spec) else REFERENCE.match(spec)
    name, settings = split_spec(spec, file[0] if file else split_command(spec)[0])
    axes = {key: [_ANY_VALUE.parse(text)] for key, text in settings.items()}
    return _Entry(name if file else command_words(name), axes, label or own_label)


def _entry(given: Any, label: str | None = None) -> _Entry:
    if isinstance(given, str):
        return _from_spec(given, label)
    if type(given).__name__ == "Tuning" and hasattr(given, "settings"):  # Optuna is slow to load
        if "_runner" not in vars(given):
            raise InputError(f"{given.name} is not the result of tuning a runner.")
        runner = load_copy(vars(given)["_runner"]).value
        if is_a_command(runner):
            runner = without_unset(command_words(runner), given.settings)
        return _Entry(
            runner, {key: [item] for key, item in given.settings.items()}, label or given.name
        )
    if not isinstance(given, Mapping):
        return _Entry(command_words(given) if is_a_command(given) else given, {}, label)
    table = dict(given)
    label = table.pop("label", label)
    if ("command" in table) == ("runner" in table):
        raise InputError("a table needs either a command or a runner, beside the settings.")
    base = _entry(table.pop("runner") if "runner" in table else command_words(table.pop("command")))
    axes = {key: item if isinstance(item, list) else [item] for key, item in table.items()}
    if empty := [key for key, values in axes.items() if not values]:
        raise InputError(f"the list for {empty[0]} is empty.")
    return _Entry(base.given, base.axes | axes, label or base.label)


def _entries(runners: Any) -> list[_Entry]:
    if isinstance(runners, Mapping) and not {"command", "runner"} & runners.keys():
        entries = []
        for label, given in runners.items():
            with located(label):
                entries.append(_entry(given, checked_label(label, "a runner")))
        return entries
    return list(map(_entry, runners if isinstance(runners, list | tuple) else [runners]))


def _name(given: Any) -> str:
    if isinstance(given, list):
        return command_text(given)
    return given if isinstance(given, str) else name_of(given)


def _short_name(given: Any) -> str:
    is_telling = isinstance(given, list) and not _INTERPRETER.fullmatch(Path(given[0]).name)
    return Path(given[0]).name if is_telling else _name(given)


def _storable(value: object) -> Setting:
    if isinstance(value, Setting):
        return value
    return f"{type(value).__name__} {Contents([value]).digest[:16]}"


def _with_settings(name: str, settings: Mapping[str, object]) -> str:
    pairs = [f"{key}={format_setting(value)}" for key, value in settings.items()]
    return name + (":" + ",".join(pairs) if pairs else "")


class RunnerPlan(Plan):
    """Checks the request of a sweep of runners, and makes its trials."""

    def _read_problems(self) -> tuple[ProblemList, str]:
        request = self.request
        with located("checker"):
            self._checker = read_checker(request.checker)
        with located("runners"):
            self._entries = _entries(request.runners)
            if not self._entries:
                raise InputError("name at least one.")
        self._runners = [self._runner(entry) for entry in self._entries]
        with located("instances"):
            if request.instances is None:
                raise InputError("runners need some: give a folder, a list file or a list.")
            instances = read_instances(
                request.instances, may_travel=bool(request.cluster), but=request.best_known
            )
            for runner in self._runners:
                runner.check_takes(instances)
        self._instances = {instance.name: instance for instance in instances}
        self.notes += [
            f"{listed(names, 5)} have the same content, so they are not independent evidence."
            for names in twins_among(instances)[:5]
        ]
        with located("best_known"):
            known = (
                {}
                if request.best_known is None
                else best_known_values(request.best_known, instances)
            )
        if known and (lacking := [name for name in self._instances if name not in known]):
            self.notes.append(f"No best known value is given for {listed(lacking, 5)}.")
        problems = [self._problem(item, known.get(item.name)) for item in instances]
        is_named = isinstance(request.instances, str | os.PathLike)
        name = Path(str(request.instances).partition("*")[0]).absolute().stem if is_named else ""
        return ProblemList([(fixed_family(item), None, None) for item in problems]), name[
            :150
        ] or "runners"

    def _runner(self, entry: _Entry) -> Runner:
        request = self.request
        with located(entry.label or _name(entry.given)):
            return Runner.of(
                entry.given,
                has_cutoff=request.cutoff is not None,
                checker=self._checker,
                memory=request.memory_limit,
            )

    def _problem(self, instance: Instance, best_known: float | None) -> Problem:
        key_inputs = {"content": instance.content, **self._runners[0].key_inputs}
        problem = as_problem(instance.name, 0, key_inputs)
        return problem.updated(optimum=best_known, threshold=beating_margin(best_known, 1e-9))

    def _grid(self, entry: _Entry, runner: Runner) -> Iterator[dict[str, Any]]:
        axes = entry.axes
        if runner.words:
            known = runner.parameters
            axes = {
                match_name(key, known, "placeholder"): list(map(_ANY_VALUE.parse, values))
                for key, values in axes.items()
            }
            if unset := [
                name for name, is_needed in known.items() if is_needed and name not in axes
            ]:
                raise InputError(
                    f"{{{unset[0]}}} has no value. Give one as a key beside the command."
                )
        for values in itertools.product(*axes.values()):
            yield dict(zip(axes, values, strict=True))

    def _read_configurations(self, trials_each: int) -> dict[str, Configuration]:
        total = sum(math.prod(map(len, entry.axes.values())) for entry in self._entries)
        limits.check_limit(total * trials_each, limits.TRIALS, "the number of trials")
        limits.check_limit(total, MOST_CONFIGURATIONS, "the number of configurations")
        short_names = Counter(
            _short_name(entry.given) for entry in self._entries if not entry.label
        )
        configurations: dict[str, Configuration] = {}
        solvers: dict[str, Solver] = {}
        self._settings: dict[str, bytes] = {}  # by label
        for entry, runner in zip(self._entries, self._runners, strict=True):
            is_short = short_names[_short_name(entry.given)] == 1
            title = entry.label or (_short_name if is_short else _name)(entry.given)
            name = title if callable(entry.given) else _name(entry.given)
            solver = Solver(name=name, search=runner, origin=runner.code.fingerprint)
            twin = solvers.setdefault(name, solver)
            solver = twin if twin.origin == solver.origin else solver
            with located(title):
                grid = list(self._grid(entry, runner))
            for settings in grid:
                stored = {str(key): _storable(value) for key, value in settings.items()}
                shown = {
                    key: value
                    for (key, value), axis in zip(stored.items(), entry.axes.values(), strict=True)
                    if axis[1:] or not entry.label
                }
                label = _with_settings(checked_label(title, "a runner"), shown)
                new = ExternalSettings(solver, stored)
                if configurations.setdefault(label, new).fingerprint != new.fingerprint:
                    raise InputError(
                        f"two different runners are named {label!r}. Give each its own name."
                    )
                self._settings[label] = dumps(settings)
        return configurations

    def _budget_for(self, problem: Problem) -> int:
        return 0

    @cached_property
    def budget_seconds(self) -> float | None:
        return self.request.cutoff

    def _new_trial(self, **fields: Any) -> Trial:
        instance = self._instances[fields["problem"].name]
        return InstanceTrial(**fields, instance=instance, settings=self._settings[fields["label"]])

    def trials(self, problems: Container[str] | None = None) -> Iterator[Trial]:
        return super().trials()  # an instance may be stored under another name

    def _spot_check(
        self, solver: Solver, settings: Mapping[str, Any], problem: Problem, stored: StoredRun
    ) -> Trial | None:
        """Only a quick function without a cutoff is called again. Other runs may not repeat."""
        fingerprint = solver.fingerprint_with(settings)
        labels = [
            key for key, item in self.configurations.items() if item.fingerprint == fingerprint
        ]
        is_quick = stored.outcome.seconds < _LONGEST_SPOT_CHECK and not stored.outcome.failure
        is_a_function = isinstance(solver.search, Runner) and not solver.search.words
        if self.request.cutoff or not (labels and is_quick and is_a_function):
            return None
        return InstanceSpotCheck(
            stored=stored,
            configuration=self.configurations[labels[0]],
            problem=problem,
            run=0,
            sweep_seed=0,
            budget=0,
            label=labels[0],
            instance=self._instances[problem.name],
            settings=self._settings[labels[0]],
        )

    def specification(self) -> RunSpecification:
        large = [item for item in self._instances.values() if item.is_too_large_to_send]
        return replace(super().specification(), spot_check=self._spot_check, files=large)

    @property
    def has_objects(self) -> bool:
        request = self.request
        named = [request.instances, request.best_known or ""]
        values = [
            value for entry in self._entries for axis in entry.axes.values() for value in axis
        ]
        return (
            any(map(callable, [request.checker, *(entry.given for entry in self._entries)]))
            or not all(isinstance(item, str | os.PathLike) for item in named)
            or not all(isinstance(value, Setting) and "," not in str(value) for value in values)
        )

    def _words(self) -> list[str]:
        request = self.request
        words = []
        for label, configuration in self.configurations.items():
            words += ["--runner", with_label(configuration.spec, label)]
        words += ["--instances", str(request.instances)]
        words += request.flags("best_known", "cutoff", "seed")
        if request.memory_limit:
            words += ["--memory-limit", f"{request.memory_limit / 1e6:.12g}MB"]
        if request.checker is not None:
            is_a_program = is_a_command(request.checker)
            words += [
                "--checker",
                command_text(command_words(request.checker)) if is_a_program else request.checker,
            ]
        return words

    def _references(self) -> dict[str, Any]:
        """For the command that repeats a trial of a program."""
        programs = [_name(entry.given) for entry in self._entries if isinstance(entry.given, list)]
        words = {
            name: os.path.relpath(item.word) if item.state else item.word
            for name, item in self._instances.items()
            if programs and item.word
        }
        return {"solvers": programs, "problems": {}, INSTANCE_WORDS: words}
