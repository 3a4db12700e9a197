"""Each runner's measures over all instances."""

import math
from typing import Any

from antbench.analysis.findings import Findings
from antbench.analysis.runners import FAILURES, FIRST_GAP, VIRTUAL_BEST
from antbench.console import plural
from antbench.reports.cells import Cell, count, fixed, number, percent
from antbench.reports.section import TableSection
from antbench.reports.solver_plots import best_first
from antbench.reports.table import Table

_TITLES = {"par10": "PAR10", "gap": "gap (%)", "primal_integral": "primal integral"}
_MEANINGS = {
    "par10": "PAR10 is the mean of those CPU seconds, with 10 cutoffs for each other run.",
    "gap": "The gap to the best known value is a mean over the runs that have a cost.",
    "primal_integral": (
        f"The primal integral is the mean gap over time, which starts at {FIRST_GAP:g}%."
    ),
}


def _entries(findings: Findings) -> list[dict[str, Any]]:
    if (measures := findings.runners) is None:
        return []
    found = ((runner, measures.of_runner(runner)) for runner in [*best_first(findings), None])
    return [{"runner": runner or VIRTUAL_BEST, **means} for runner, means in found if means]


def _table(findings: Findings) -> Table:
    entries = _entries(findings)
    shown = [key for key in _TITLES if any(not math.isnan(entry[key]) for entry in entries)]
    endings = [ending.value for ending in FAILURES if any(item[ending] > 0 for item in entries)]
    rows: list[list[Cell]] = [
        [
            *(entry["runner"], count(entry["runs"]), percent(entry["solved"])),
            *(number(entry[key]) if key == "par10" else fixed(entry[key], 3) for key in shown),
            *(count(entry[ending]) for ending in endings),
        ]
        for entry in entries
    ]
    instances = plural(findings.runners.instances if findings.runners else 0, "instance")
    sentences = [
        f"Over {instances}. A run has solved its instance when it reaches the best known value or, "
        "if there is none, ends by itself with a result.",
        *(_MEANINGS[key] for key in shown),
        "The virtual best takes the best runner in each run." * (len(entries) > 1),
    ]
    return Table(
        title="Runners",
        caption=" ".join(filter(None, sentences)),
        columns=["runner", "runs", "solved", *(_TITLES[key] for key in shown), *endings],
        rows=rows,
        totals=int(len(entries) > 1),
    )


def _data(findings: Findings) -> dict[str, Any]:
    return {"runners": _entries(findings)} if findings.runners else {}


SECTION = TableSection(position=8, table=_table, data=_data)
