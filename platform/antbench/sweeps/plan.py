"""From a sweep's definition to its trials. Everything is checked here, before any work starts."""

import itertools
import math
import shlex
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, ClassVar

from pydantic import Field

from antbench.console import plural
from antbench.execution.session import check_name
from antbench.execution.trial import Trial, trial_seed
from antbench.sweeps.selection import Selection, list_problems
from antbench_solvers.core.solver import Configuration
from antbench_solvers.registry import configure
from antbench_suites import limits
from antbench_suites.errors import InputError, fold
from antbench_suites.files.settings import Count
from antbench_suites.problem import Problem

MOST_CONFIGURATIONS = 100_000


class SweepKeys(Selection):
    solvers: Any = Field(default_factory=list)
    runs: Count = 10
    synonyms: ClassVar = {**Selection.synonyms, "solver": "solvers"}


def _grids(solvers: Any) -> Iterator[tuple[Any, dict[str, list[Any]]]]:
    """Each solver, with the values of its parameters. A solver is a SPEC, or a table with a `name`."""
    if isinstance(solvers, dict) and solvers and all(isinstance(table, dict) for table in solvers.values()):
        solvers = [{"name": name, **table} for name, table in solvers.items()]
    for entry in solvers if isinstance(solvers, list | tuple) else [solvers]:
        if not isinstance(entry, dict):
            yield entry, {}
            continue
        name = next((key for key in entry if fold(key) == "name"), None)
        if name is None:
            raise InputError(f"solvers: the table {entry} needs a name.")
        axes = {
            key: list(value) if isinstance(value, list | tuple) else [value]
            for key, value in entry.items()
            if key != name
        }
        if empty := [key for key, values in axes.items() if not values]:
            raise InputError(f"solvers: the list for {empty[0]} is empty.")
        yield entry[name], axes


def _configurations(solvers: Any, trials_each: int) -> list[Configuration]:
    grids = list(_grids(solvers))
    count = sum(math.prod(map(len, axes.values())) for _, axes in grids)
    limits.check_limit(count * trials_each, limits.TRIALS, "the number of trials")
    limits.check_limit(count, MOST_CONFIGURATIONS, "the number of solver configurations")
    distinct: dict[str, Configuration] = {}
    for solver, axes in grids:
        base = configure(solver)
        for values in itertools.product(*axes.values()):
            varied = base.solver.configure(dict(zip(axes, values, strict=True)))
            new = Configuration(base.solver, {**base.chosen, **varied.chosen})
            if distinct.setdefault(new.spec, new).fingerprint != new.fingerprint:
                raise InputError(f"two different solvers are named {new.spec!r}. Give each its own name.")
    if not distinct:
        raise InputError("name at least one --solver. `antbench list solvers` shows them.")
    return list(distinct.values())


class Plan:
    def __init__(self, keys: SweepKeys) -> None:
        self.keys = keys
        self.problems = list_problems(keys.families(), keys.dims, keys.instance_numbers())
        self.name = check_name(keys.subject() if keys.name is None else keys.name)
        self.configurations = _configurations(keys.solvers, len(self.problems) * keys.runs)
        self.size = 0
        self.user_modules: frozenset[str] = frozenset()
        refused: dict[tuple[str, str], list[str]] = defaultdict(list)
        for problem in self.problems:
            budget = keys.budget_for(problem)
            for configuration in self.configurations:
                if reason := configuration.refusal(problem):
                    refused[configuration.spec, reason].append(problem.name)
                else:
                    self.size += keys.runs
                    self.user_modules |= Trial(configuration, problem, 0, 0, budget, "").user_modules
        self.skipped = [
            f"{spec} skips {names[0] if len(names) == 1 else plural(len(names), 'problem')}: {reason}."
            for (spec, reason), names in refused.items()
        ]
        if not self.size:
            raise InputError("nothing to run: " + " ".join(self.skipped[:5]))

    def trials(self) -> Iterator[Trial]:
        for problem in self.problems:
            budget = self.keys.budget_for(problem)
            for configuration in (item for item in self.configurations if not item.refusal(problem)):
                for run in range(1, self.keys.runs + 1):
                    seed = trial_seed(self.keys.seed, problem, run)
                    yield Trial(configuration, problem, run, seed, budget, configuration.spec)

    def command(self) -> str:
        solvers = [item.solver for item in self.configurations]
        if any(isinstance(item, Problem) for item in self.keys.problems) or not all(
            s.built_in or s.origin for s in solvers
        ):
            return "# This sweep used Python objects: run the script that called antbench.run again."
        flags = [*self.keys.flags(), *(f"--solver {shlex.quote(item.spec)}" for item in self.configurations)]
        return " ".join(["antbench run", *flags, f"--runs {self.keys.runs} --name {shlex.quote(self.name)}"])

    def definition(self) -> dict[str, Any]:
        return {
            "command": self.command(),
            "solvers": [item.spec for item in self.configurations],
            "skipped": self.skipped,
        }
