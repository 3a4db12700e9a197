"""From a sweep's request to its trials. Everything is checked here, before any work starts."""

import copy
import itertools
import math
import shlex
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping
from contextlib import nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any

from antbench.config.common import check_name
from antbench.config.selection import ProblemList, default_name, expand_families, requested_families
from antbench.config.sweep import SweepRequest
from antbench.console import plural
from antbench.storage.provenance import code_folders, origin_of
from antbench.storage.reuse.changes import RunSpecification
from antbench.storage.sweep_command import OF_OBJECTS, with_label, without_label
from antbench.storage.trial_command import REFERENCES, references
from antbench.trial import Series, SeriesKey, Trial
from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_time_budget
from antbench_core.files.toml import as_list
from antbench_core.names import fold
from antbench_core.user_code.audit import opened_files
from antbench_solvers.interface.solver import Configuration, Solver
from antbench_solvers.registry import BUILT_IN, configure, program_table
from antbench_suites.catalog import SUITES
from antbench_suites.problems.problem import Problem

MOST_CONFIGURATIONS = 100_000
_FIRST_LOOK = 3
_GROWTH_OF_LOOKS = 1.3
_LAST_LOOK_BEFORE_THE_CAP = 0.9  # as a share of the cap


def planned_looks(most_runs: int) -> list[int]:
    """Returns the numbers of runs after which a sweep that stops early tests its solvers."""
    looks = [min(_FIRST_LOOK, most_runs)]
    while looks[-1] < most_runs:
        following = round(_GROWTH_OF_LOOKS * looks[-1])
        looks.append(following if following < _LAST_LOOK_BEFORE_THE_CAP * most_runs else most_runs)
    return looks


def _grids(solvers: Any) -> Iterator[tuple[Any, dict[str, list[Any]]]]:
    """Yields each solver with the values of its parameters. A solver is a SPEC or a table."""
    tables = solvers.values() if isinstance(solvers, dict) else ()
    if tables and all(isinstance(table, dict) for table in tables):
        solvers = [{"name": name, **table} for name, table in solvers.items()]
    for entry in as_list(solvers):
        if isinstance(entry, Path):
            entry = {"command": entry}
        if not isinstance(entry, dict):
            yield entry, {}
            continue
        entry = program_table(entry) or entry
        name = next((key for key in entry if fold(key) == "name"), None)
        if name is None:
            raise InputError(f"solvers: the table {entry} needs a name or a command.")
        axes = {key: as_list(value) for key, value in entry.items() if key != name}
        if empty := [key for key, values in axes.items() if not values]:
            raise InputError(f"solvers: the list for {empty[0]} is empty.")
        yield entry[name], axes


def checked_label(label: object, whose: str) -> str:
    if not (isinstance(label, str) and label.strip() and label.isprintable()):
        raise InputError(f"the label of {whose} must be one line of text.")
    return label.strip()


def _take_label(solver: Solver, axes: dict[str, list[Any]]) -> str | None:
    """Removes the label from a solver's table, unless the solver has a parameter of that name."""
    key = next((key for key in axes if fold(key) == "label"), None)
    if key is None or "label" in map(fold, solver.parameters):
        return None
    label, *others = axes.pop(key)
    with located("solvers"):
        return checked_label(None if others else label, solver.name)


def _in_its_grid(label: str, solver: Solver, varied: Mapping[str, object]) -> str:
    """Adds to a label the settings that tell it from the others of its grid."""
    return label + solver.configure(varied).spec.removeprefix(solver.name)


def _with_label_of_spec(
    named: Any, axes: dict[str, list[Any]]
) -> tuple[Configuration, dict[str, list[Any]]]:
    """A SPEC may end in label=TEXT, unless its solver has a parameter of that name."""
    spec, label = without_label(named) if isinstance(named, str) else (named, None)
    configuration = configure(spec)
    if label is not None and "label" in map(fold, configuration.solver.parameters):
        return configure(named).for_trials(), axes
    return configuration.for_trials(), axes if label is None else {"label": [label], **axes}


def _configurations(
    solvers: Any, trials_each: int
) -> tuple[dict[str, Configuration], dict[str, dict[str, Any]]]:
    """Returns every configuration of the sweep by its label, and the table that asks for it."""
    grids = list(_grids(solvers))
    total = sum(math.prod(map(len, axes.values())) for _, axes in grids)
    limits.check_limit(total * trials_each, limits.TRIALS, "the number of trials")
    limits.check_limit(total, MOST_CONFIGURATIONS, "the number of solver configurations")
    distinct: dict[str, Configuration] = {}
    tables: dict[str, dict[str, Any]] = {}
    solvers_by_name: dict[str, Solver] = {}
    for named, axes in grids:
        base, axes = _with_label_of_spec(named, axes)
        twin = solvers_by_name.setdefault(base.solver.name, base.solver)
        if (
            twin.key_inputs == base.solver.key_inputs
        ):  # one copy of a user's code serves all its settings
            base = Configuration(twin, base.chosen)
        given_label = _take_label(base.solver, axes)
        for values in itertools.product(*axes.values()):
            settings = dict(zip(axes, values, strict=True))
            chosen = base.solver.configure(settings).chosen
            new = Configuration(base.solver, {**base.chosen, **chosen})
            new.check_is_complete()
            varied = {key: value for key, value in settings.items() if len(axes[key]) > 1}
            label = _in_its_grid(given_label, base.solver, varied) if given_label else new.spec
            if distinct.setdefault(label, new).fingerprint != new.fingerprint:
                raise InputError(
                    f"two different solvers are named {label!r}. Give each its own name."
                )
            tables[label] = {"name": new.spec} if isinstance(named, str) else {"name": new}
            tables[label] |= {"label": label} if given_label else {}
    if not distinct:
        raise InputError("name at least one --solver. `antbench list solvers` shows them.")
    return distinct, tables


def _may_read_files(request: SweepRequest) -> bool:
    """Listening for files slows every later `open`, so a sweep of built-in parts does without."""
    names = [*request.suites, *request.problems]
    are_built_in = all(isinstance(name, str) and name.partition("/")[0] in SUITES for name in names)
    solvers = (named for named, _ in _grids(request.solvers))
    return (
        request.runners is not None
        or not are_built_in
        or not all(str(named).partition(":")[0] in BUILT_IN for named in solvers)
    )


class Plan:
    """Checks the request of a sweep, and makes its trials when they are needed.

    The constructor raises `InputError` for anything that cannot run, so no work starts on bad
    input.
    """

    def __init__(self, request: SweepRequest) -> None:
        self.request = request
        self.combined: list[Problem] = []  # those whose objectives become one value
        self.notes: list[str] = []  # for its report
        self._code_folders: dict[str, list[str | None]] = {}  # by problem
        nothing: set[str] = set()
        with opened_files() if _may_read_files(request) else nullcontext(nothing) as opened:
            self._make(request)
        solvers = {item.solver.name: item.solver for item in self.configurations.values()}
        self._origin = origin_of(opened, solvers.values(), self._code_folders)

    def _read_problems(self) -> tuple[ProblemList, str]:
        """Also returns the name of a sweep on them."""
        request = self.request
        problems = expand_families(requested_families(request), request.dims, request.instances)
        return problems, default_name(request) if request.name is None else ""

    def _read_configurations(self, trials_each: int) -> dict[str, Configuration]:
        configurations, self.solver_tables = _configurations(self.request.solvers, trials_each)
        return configurations

    def _budget_for(self, problem: Problem) -> int:
        return problem.budget_from(self.request.budget)

    @cached_property
    def budget_seconds(self) -> float | None:
        return parse_time_budget(self.request.budget)

    def _new_trial(self, **fields: Any) -> Trial:
        return Trial(**fields)

    def _make(self, request: SweepRequest) -> None:
        self.problems, usual_name = self._read_problems()
        self.name = check_name(usual_name if request.name is None else request.name)
        self._runs_on = [
            request.runs or self.problems.family_at(index).runs
            for index in range(len(self.problems))
        ]
        self.most_runs = max(self._runs_on)
        self.configurations = self._read_configurations(sum(self._runs_on))
        all_runs = range(1, self.most_runs + 1)
        self._selection: Mapping[str, range] = dict.fromkeys(self.configurations, all_runs)
        self.looks = planned_looks(self.most_runs) if request.until_decided else []
        self.size = 0
        self.codes = [code for item in self.configurations.values() for code in item.solver.codes]
        refused: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._members: dict[SeriesKey, list[int]] = defaultdict(list)  # indices of problems
        self._weights: dict[tuple[str, int], int] = {}
        for index, problem in enumerate(self.problems):
            budget = self._budget_for(problem)  # refuses a bad one now
            self._weights[problem.name, problem.dim] = budget * problem.dim or 1
            self.codes += problem.codes
            if len(problem.maximize) > 1 and not problem.keeps_front:
                self.combined.append(problem)
            if problem.codes:
                self._code_folders[problem.name] = code_folders(problem)
            for label, configuration in self.configurations.items():
                if reason := configuration.refusal(problem):
                    refused[label, reason].append(problem.name)
                else:
                    self.size += self._runs_on[index]
                    key = SeriesKey(label, problem.name, problem.dim)
                    self._members[key].append(index)

        self.skipped = []
        for (label, reason), names in refused.items():
            what = names[0] if len(names) == 1 else plural(len(names), "problem")
            self.skipped.append(f"{label} skips {what}: {reason}.")
        if not self.size:
            raise InputError("nothing to run: " + " ".join(self.skipped[:5]))
        if request.until_decided:
            solvers = len(self.labels_with_trials)
            if solvers < 2 or solvers not in Counter(key[1:] for key in self._members).values():
                raise InputError("--until-decided needs several solvers, and a problem for all.")

    @property
    def labels_with_trials(self) -> set[str]:
        """Leaves out the solvers that skip every problem."""
        return {key.label for key in self._members}

    def part(self, runs: Mapping[str, range]) -> "Plan":
        """Returns the plan of the trials with those run numbers, by label."""
        part = copy.copy(self)
        part._selection = runs
        return part

    def _run_numbers(self, label: str, runs: int) -> range:
        selected = self._selection.get(label, range(0))
        return range(selected.start, min(selected.stop, runs + 1))

    def _runs(self, label: str, problem: Problem, runs: int) -> Iterator[Trial]:
        budget, seconds = self._budget_for(problem), self.budget_seconds
        configuration, seed = self.configurations[label], self.request.seed
        for run in self._run_numbers(label, runs):
            yield self._new_trial(
                configuration=configuration,
                problem=problem,
                run=run,
                sweep_seed=seed,
                budget=budget,
                label=label,
                budget_seconds=seconds,
            )

    def trials(self, problems: Container[str] | None = None) -> Iterator[Trial]:
        for problem, runs in zip(self.problems, self._runs_on, strict=True):
            if problems is not None and problem.name not in problems:
                continue
            for label, configuration in self.configurations.items():
                if not configuration.refusal(problem):
                    yield from self._runs(label, problem, runs)

    def _trials_of(self, label: str, members: list[int]) -> Iterator[Trial]:
        for index in members:
            yield from self._runs(label, self.problems[index], self._runs_on[index])

    def series(self) -> list[Series]:
        groups = [
            Series(
                key=key,
                trials=self._trials_of(key.label, members),
                size=sum(len(self._run_numbers(key.label, self._runs_on[i])) for i in members),
                weight=self._weights[key.problem, key.dim],
            )
            for key, members in self._members.items()
        ]
        return [series for series in groups if series.size]

    def specification(self) -> RunSpecification:
        return RunSpecification(
            solvers={item.solver.name: item.solver for item in self.configurations.values()},
            configurations=self.configurations,
            problems=self.problems,
            budget_for=self._budget_for,
            budget_seconds=self.budget_seconds,
            seed=self.request.seed,
            codes=list(dict.fromkeys(self.codes)),
            fresh=self.request.fresh,
        )

    @property
    def has_objects(self) -> bool:
        """Whether it has Python objects, which no command can name."""
        solvers = [named for named, _ in _grids(self.request.solvers)]
        named = [*solvers, *self.request.suites, *self.request.problems]
        return not all(isinstance(item, str | Path) for item in named)

    def _words(self) -> list[str]:
        """Returns the flags that say what runs on what."""
        words = self.request.flags("suites", "problems", "dims", "instances", "budget", "seed")
        for label, configuration in self.configurations.items():
            words += ["--solver", with_label(configuration.spec, label)]
        return words

    def _references(self) -> dict[str, Any]:
        solvers = [named for named, _ in _grids(self.request.solvers)]
        return references(solvers, self.problems.references)

    def command(self) -> str:
        if self.has_objects:
            return OF_OBJECTS
        words = self._words()
        words += ["--until-decided"] * self.request.until_decided
        words += ["--front"] * self.request.front
        words += self.request.flags("indicator", "trial_timeout")
        if min(self._runs_on) == self.most_runs:
            words += ["--runs", str(self.most_runs)]
        return shlex.join(["antbench", "run", *words, "--name", self.name])

    def definition(self) -> dict[str, Any]:
        chosen = {"looks": self.looks, "indicator": self.request.indicator}
        return {
            "command": self.command(),
            "solvers": list(self.configurations),
            "skipped": self.skipped + self.notes,
            "origin": self._origin,
            REFERENCES: self._references(),
        } | {key: value for key, value in chosen.items() if value}
