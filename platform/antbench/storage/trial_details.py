"""Single trials of a sweep, by the number of their entry, with all that the ledger has of them."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from antbench.storage.reader import LATER_COLUMNS, Reader, Sweep
from antbench.storage.reuse.invalidate import STILL_TRUE
from antbench.storage.schema import SUPERSEDED
from antbench.storage.trial_command import trial_command
from antbench.storage.trial_rows import stored_outcome
from antbench_core.errors import InputError
from antbench_solvers.interface.running import Outcome

_LARGEST_ENTRY = 2**62


@dataclass(frozen=True, kw_only=True)
class TrialDetails:
    """Holds one stored trial. `solver` and `problem` are their metadata."""

    entry: int
    label: str
    solver: dict[str, Any]
    problem: dict[str, Any]
    run: int
    seed: int
    budget: int
    budget_seconds: float | None
    node: str
    outcome: Outcome
    traceback: str
    is_superseded: bool
    invalid_because: str
    command: str  # that repeats it, or empty
    folder: str  # in which the sweep ran, if that is known


def load_trial(reader: Reader, sweep: Sweep, entry: int) -> TrialDetails:
    condition = f"entries.id = {min(entry, _LARGEST_ENTRY):d}"
    row = reader.all_trials(sweep, "label, active, trials.*", condition).fetchone()
    if row is None:
        raise InputError(f"{sweep.name} has no trial {entry}.")
    stored: dict[str, Any] = LATER_COLUMNS | dict(row)
    solver, problem = reader.metadata(row["solver"]), reader.metadata(row["problem"])
    return TrialDetails(
        entry=entry,
        label=row["label"],
        solver=solver,
        problem=problem,
        run=row["run"],
        seed=row["seed"],
        budget=row["budget"],
        budget_seconds=stored["budget_seconds"],
        node=row["node"],
        outcome=stored_outcome(stored),
        traceback=stored.get("traceback") or "",
        is_superseded=row["active"] == SUPERSEDED,
        invalid_because="" if stored.get("withdrawn") in STILL_TRUE else stored["withdrawn"],
        command=trial_command(
            sweep.definition,
            solver,
            problem,
            budget=row["budget"],
            seconds=stored["budget_seconds"],
            seed=row["seed"],
        ),
        folder=sweep.definition.get("origin", {}).get("folder", ""),
    )


def load_points(reader: Reader, sweep: Sweep, entries: Collection[int]) -> dict[int, str]:
    """Returns the best point of each of those trials as JSON, with the variables' names if any."""
    condition = f"entries.id IN ({', '.join(f'{entry:d}' for entry in entries)})"
    points = {}
    for entry, problem, x in reader.all_trials(sweep, "entries.id, problem, x", condition):
        names, values = reader.metadata(problem).get("variables"), json.loads(x) or []
        point = dict(zip(names, values, strict=False)) if names else values
        points[entry] = json.dumps(point, ensure_ascii=False)
    return points
