"""What each parameter of a grid does to the mean rank."""

import math
from typing import Any

from antbench.analysis.findings import Findings
from antbench.reports.cells import fixed, number, percent
from antbench.reports.section import TableSection
from antbench.reports.table import Table


def _effects(findings: Findings) -> list[dict[str, Any]]:
    return [
        {
            "solver": grid.solver,
            "parameter": parameter,
            "value": value,
            "mean_rank": float(rank),
            "share": grid.share(parameter),
            "p": tests.get(parameter, math.nan),
        }
        for grid, tests in zip(findings.grids, findings.effect_tests, strict=True)
        for parameter, values in grid.levels.items()
        for value, rank in zip(values, grid.over(parameter), strict=True)
    ]


def _table(findings: Findings) -> Table:
    caption = (
        "Mean ranks at each value, averaged over the other parameters; 1 is best. The share is "
        "how much of the grid's variance in rank the parameter explains alone. p tests whether "
        "the parameter changes the results on these problems, with Holm's correction."
    )
    if not all(grid.is_complete for grid in findings.grids):
        caption += " A grid with gaps mixes its parameters' effects, and has no shares."
    effects = _effects(findings)
    rows = []
    for effect in effects:
        labels = [effect["solver"], effect["parameter"], effect["value"]]
        rows.append(
            [*labels, fixed(effect["mean_rank"]), percent(effect["share"]), number(effect["p"], 3)]
        )
    return Table(
        title="Effects of parameters",
        caption=caption,
        columns=["solver", "parameter", "value", "mean rank", "share", "p"],
        rows=rows,
        labels=3,
        strong={row for row, effect in enumerate(effects) if effect["p"] < findings.alpha},
    )


SECTION = TableSection(
    position=17, table=_table, data=lambda findings: {"effects": _effects(findings)}, has_tests=True
)
