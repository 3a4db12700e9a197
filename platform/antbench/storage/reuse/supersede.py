"""How new results supersede those that no longer hold.

Old and new results must never be compared as one, and an interrupted rerun must not leave less than
was there. So the old results stay the sweep's until each of them has a successor.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Any

from antbench.storage.reader import Reader, Sweep
from antbench.storage.reuse.changes import NEW_BEST_KNOWN, ChangeFinder, RunSpecification
from antbench.storage.reuse.invalidate import FRESH
from antbench.trial import Slot


@dataclass
class Replacement:
    outdated: list[int] = field(default_factory=list)  # entries
    awaited: set[Slot] = field(default_factory=set)
    reasons: Counter[str] = field(default_factory=Counter)


def plan_replacement(reader: Reader, sweep: Sweep, specification: RunSpecification) -> Replacement:
    replacement = Replacement()
    columns = "entries.id, label, solver, problem, versions, budget, run, seed, status, withdrawn"
    columns += ", budget_seconds"
    rows = reader.trials(sweep, columns)
    first = rows.fetchone()
    if first is None:
        return replacement
    finder = ChangeFinder(specification, has_format_1=reader.has_format_1)

    @lru_cache(maxsize=4096)
    def solver_change(label: str, solver: int, versions: int) -> str | None:
        return finder.solver_change(label, reader.metadata(solver), reader.metadata(versions))

    @lru_cache(maxsize=4096)
    def problem_change(problem: int, versions: int, *budget: Any) -> str | None:
        return finder.problem_change(reader.metadata(problem), reader.metadata(versions), *budget)

    for row in chain([first], rows):
        problem = reader.metadata(row["problem"])
        reason = (
            solver_change(row["label"], row["solver"], row["versions"])
            or problem_change(row["problem"], row["versions"], row["budget"], row["budget_seconds"])
            or finder.seed_change(problem, row["run"], row["seed"])
            or row["withdrawn"]
            or (FRESH if specification.fresh else None)
        )
        if reason == NEW_BEST_KNOWN:
            reason = row["withdrawn"] or (FRESH if specification.fresh else reason)
        if reason is None:
            continue
        replacement.outdated.append(row["id"])
        replacement.reasons[reason] += 1
        if row["status"] == "ok":
            place = problem["name"], problem["dim"], problem["instance"], row["run"]
            replacement.awaited.add(Slot(row["label"], *place))
    return replacement
