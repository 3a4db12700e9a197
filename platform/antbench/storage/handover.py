"""The passing of a sweep from results that no longer hold to those that replace them.

Old and new must never be compared as one, and an interrupted rerun must not leave less than was
there. So the old results stay the sweep's until each of them has a successor.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain

from antbench.storage.reading import Reader, Sweep
from antbench.storage.withdrawals import FRESH
from antbench.trials.changes import Comparison, Intent
from antbench.trials.trial import Slot


@dataclass
class Handover:
    outdated: list[int] = field(default_factory=list)  # entries
    awaited: set[Slot] = field(default_factory=set)
    reasons: Counter[str] = field(default_factory=Counter)


def plan_handover(reader: Reader, sweep: Sweep, intent: Intent) -> Handover:
    handover = Handover()
    columns = "entries.id, label, solver, problem, versions, budget, run, seed, status, withdrawn"
    rows = reader.trials(sweep, columns)
    first = rows.fetchone()
    if first is None:
        return handover
    comparison = Comparison(intent)

    @lru_cache(maxsize=4096)
    def solver_change(label: str, solver: int, versions: int) -> str | None:
        return comparison.solver_change(label, reader.facts(solver), reader.facts(versions))

    @lru_cache(maxsize=4096)
    def problem_change(problem: int, versions: int, budget: int) -> str | None:
        return comparison.problem_change(reader.facts(problem), reader.facts(versions), budget)

    for row in chain([first], rows):
        problem = reader.facts(row["problem"])
        reason = (
            solver_change(row["label"], row["solver"], row["versions"])
            or problem_change(row["problem"], row["versions"], row["budget"])
            or comparison.seed_change(problem, row["run"], row["seed"])
            or row["withdrawn"]
            or (FRESH if intent.fresh else None)
        )
        if reason is None:
            continue
        handover.outdated.append(row["id"])
        handover.reasons[reason] += 1
        if row["status"] == "ok":
            place = problem["name"], problem["dim"], problem["instance"], row["run"]
            handover.awaited.add(Slot(row["label"], *place))
    return handover
