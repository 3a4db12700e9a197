"""Why a stored trial no longer holds: what has changed between it and a new command."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from antbench.storage.metadata import stored_fingerprints
from antbench.storage.reuse.spot_checks import StoredRun
from antbench.trial import Trial, trial_seed
from antbench_core.user_code.code import Code
from antbench_solvers.interface.solver import Configuration, Solver
from antbench_suites.problems.problem import Problem

Metadata = Mapping[str, Any]
SpotCheckMaker = Callable[[Solver, Mapping[str, Any], Problem, StoredRun], Trial | None]

NEW_BEST_KNOWN = "the best known values changed"  # which is no reason to run anything again


@dataclass(frozen=True, kw_only=True)
class RunSpecification:
    """Describes what a command will run, as far as that is known before it starts."""

    solvers: Mapping[str, Solver]  # by name
    configurations: Mapping[str, Configuration]  # by label; a tuning job knows none yet
    problems: Iterable[Problem]
    budget_for: Callable[[Problem], int]
    seed: int
    codes: Sequence[Code] = ()  # the user's Python code among all these
    fresh: bool = False  # nothing stored is to be reused
    # Makes the trial that checks a stored one, if the solvers are no searches that can be replayed.
    spot_check: SpotCheckMaker | None = None
    budget_seconds: float | None = None
    files: Sequence[Any] = ()  # too large to be sent, so each has `lacking_here` for a node to call


class _PlannedProblem(NamedTuple):
    fingerprints: set[str | None]
    key_inputs: Mapping[str, str]


def _shown(budget: int, seconds: float | None) -> str:
    return f"{seconds:g} s" if seconds else f"{budget:,}" if budget else "none"


def _is_hash(value: object) -> bool:
    return re.fullmatch("[0-9a-f]{32}", str(value)) is not None


def _difference(subject: str, before: Mapping[str, Any], now: Mapping[str, Any]) -> str | None:
    for part in {**now, **before}:
        old = before.get(part)
        new = now.get(part)
        if old != new:
            worth_showing = None not in (old, new) and not _is_hash(new)
            values = f" from {old} to {new}" if worth_showing else ""
            return f"the {part} of {subject} changed{values}"
    return None


def _earliest_key_inputs(key_inputs: Mapping[str, str], versions: Metadata) -> dict[str, str]:
    """For a trial that was stored without its key inputs: all its revisions were the first."""
    return {
        part: "1" if part.endswith("revision") else versions.get(part.removesuffix(" version"), now)
        for part, now in key_inputs.items()
    }


def _reason(
    subject: str, stored: Metadata, versions: Metadata, key_inputs: Mapping[str, str]
) -> str:
    before = stored.get("basis") or _earliest_key_inputs(key_inputs, versions)
    return _difference(subject, before, key_inputs) or f"the code or data of {subject} changed"


class ChangeFinder:
    """Says in words why a stored trial does not fit a run specification, or None if it does.

    A solver or problem that the specification lacks counts as unchanged.
    """

    def __init__(self, specification: RunSpecification, *, has_format_1: bool) -> None:
        self._fingerprints = partial(stored_fingerprints, has_format_1=has_format_1)
        self.specification = specification
        self.problems: dict[tuple[str, int, int], _PlannedProblem] = {}
        self.budgets: dict[tuple[str, int], int] = {}
        for problem in specification.problems:
            fingerprints = self._fingerprints(problem)
            identity = problem.name, problem.dim, problem.instance
            self.problems[identity] = _PlannedProblem(fingerprints, problem.key_inputs)
            self.budgets[problem.name, problem.dim] = specification.budget_for(problem)

    def solver_change(self, label: str, stored: Metadata, versions: Metadata) -> str | None:
        planned = self.specification.configurations.get(label)
        solver = planned.solver if planned else self.specification.solvers.get(stored["name"])
        if solver is None:
            return None
        settings = stored["settings"]
        if stored["fingerprint"] not in self._fingerprints(solver, settings):
            return _reason(solver.name, stored, versions, solver.key_inputs)
        if planned is None:
            return None
        parts = {name: name if name in planned.chosen else f"default {name}" for name in settings}
        before = {parts[name]: value for name, value in settings.items()}
        now = {parts.get(name, name): value for name, value in planned.settings.items()}
        return _difference(solver.name, before, now)

    def problem_change(
        self, stored: Metadata, versions: Metadata, budget: int, seconds: float | None
    ) -> str | None:
        name = stored["name"]
        planned = self.problems.get((name, stored["dim"], stored["instance"]))
        has_changed = planned and stored["fingerprint"] not in planned.fingerprints
        before = stored.get("basis", {})
        if planned and has_changed and "content" in before:
            before = before | {key: planned.key_inputs[key] for key in ("optimum", "threshold")}
            if reason := _difference(name, before, planned.key_inputs):
                return (
                    reason
                    if reason.startswith("the content")
                    else reason.replace(f" of {name}", "", 1)
                )
        elif planned and has_changed:
            subject = name.partition("/")[0] if "revision" in planned.key_inputs else name
            return _reason(subject, stored, versions, planned.key_inputs)
        new_budget = self.budgets.get((name, stored["dim"]), budget)
        new_seconds = self.specification.budget_seconds
        if (new_budget, new_seconds) != (budget, seconds):
            before, now = _shown(budget, seconds), _shown(new_budget, new_seconds)
            return f"the {'budget' if stored['dim'] else 'cutoff'} changed from {before} to {now}"
        return NEW_BEST_KNOWN if has_changed else None

    def seed_change(self, stored: Metadata, run: int, seed: int) -> str | None:
        new_seed = trial_seed(
            self.specification.seed,
            problem=stored.get("basis", {}).get("content", stored["name"]),
            dim=stored["dim"],
            instance=stored["instance"],
            run=run,
        )
        return None if new_seed == seed else "the seed changed"
