"""Why a stored trial no longer holds: what has changed between it and a new command."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from antbench.trials import format_1
from antbench.trials.probes import Stored
from antbench.trials.trial import Trial, trial_seed
from antbench_core.user_code.code import Code
from antbench_solvers.interface.solver import Configuration, Solver
from antbench_suites.problems.problem import Problem

Facts = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Intent:
    """What a command will run, as far as that is known before it starts."""

    solvers: Mapping[str, Solver]  # by name
    configurations: Mapping[str, Configuration]  # by label; a tuning job knows none yet
    problems: Iterable[Problem]
    budget_for: Callable[[Problem], int]
    seed: int
    codes: Sequence[Code] = ()  # the user's Python code among all these
    fresh: bool = False  # nothing stored is to be reused
    # Makes the trial that checks a stored one, if the solvers are no searches that can be replayed.
    probe: Callable[[Mapping[str, Any], Problem, Stored], Trial | None] | None = None


class _PlannedProblem(NamedTuple):
    fingerprints: set[str | None]  # today's, and that of format 1
    basis: Mapping[str, str]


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


def _reason(subject: str, stored: Facts, versions: Facts, basis: Mapping[str, str]) -> str:
    before = stored.get("basis") or format_1.known_basis(basis, versions)
    return _difference(subject, before, basis) or f"the code or data of {subject} changed"


class Comparison:
    """Stored trials, set beside an intent. A solver or problem that it lacks has not changed."""

    def __init__(self, intent: Intent) -> None:
        self.intent = intent
        self.problems: dict[tuple[str, int, int], _PlannedProblem] = {}
        self.budgets: dict[tuple[str, int], int] = {}
        for problem in intent.problems:
            fingerprints = {problem.fingerprint, format_1.problem_fingerprint(problem)}
            identity = problem.name, problem.dim, problem.instance
            self.problems[identity] = _PlannedProblem(fingerprints, problem.basis)
            self.budgets[problem.name, problem.dim] = intent.budget_for(problem)

    def solver_change(self, label: str, stored: Facts, versions: Facts) -> str | None:
        planned = self.intent.configurations.get(label)
        solver = planned.solver if planned else self.intent.solvers.get(stored["name"])
        if solver is None:
            return None
        settings = stored["settings"]
        same = {solver.fingerprint_with(settings), format_1.solver_fingerprint(solver, settings)}
        if stored["fingerprint"] not in same:
            return _reason(solver.name, stored, versions, solver.basis)
        if planned is None:
            return None
        parts = {name: name if name in planned.chosen else f"default {name}" for name in settings}
        before = {parts[name]: value for name, value in settings.items()}
        now = {parts.get(name, name): value for name, value in planned.settings.items()}
        return _difference(solver.name, before, now)

    def problem_change(self, stored: Facts, versions: Facts, budget: int) -> str | None:
        name = stored["name"]
        planned = self.problems.get((name, stored["dim"], stored["instance"]))
        if planned and stored["fingerprint"] not in planned.fingerprints:
            subject = name.partition("/")[0] if "revision" in planned.basis else name
            return _reason(subject, stored, versions, planned.basis)
        new_budget = self.budgets.get((name, stored["dim"]), budget)
        if new_budget != budget:
            return f"the budget changed from {budget:,} to {new_budget:,}"
        return None

    def seed_change(self, stored: Facts, run: int, seed: int) -> str | None:
        new_seed = trial_seed(
            self.intent.seed,
            problem=stored["name"],
            dim=stored["dim"],
            instance=stored["instance"],
            run=run,
        )
        return None if new_seed == seed else "the seed changed"
