"""What each parameter of a grid does to the mean rank."""

from typing import Any

from antbench.analysis.findings import Findings
from antbench.reports.cells import fixed, percent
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
        }
        for grid in findings.grids
        for parameter, values in grid.levels.items()
        for value, rank in zip(values, grid.over(parameter), strict=True)
    ]


def _table(findings: Findings) -> Table:
    caption = (
        "Mean ranks at each value, averaged over the other parameters; 1 is best. The share is "
        "how much of the grid's variance in rank the parameter explains alone. Nothing is tested."
    )
    if not all(grid.is_complete for grid in findings.grids):
        caption += " A grid with gaps mixes its parameters' effects, and has no shares."
    rows = []
    for effect in _effects(findings):
        labels = [effect["solver"], effect["parameter"], effect["value"]]
        rows.append([*labels, fixed(effect["mean_rank"]), percent(effect["share"])])
    return Table(
        title="Effects of parameters",
        caption=caption,
        columns=["solver", "parameter", "value", "mean rank", "share"],
        rows=rows,
        labels=3,
    )


SECTION = TableSection(
    position=17, table=_table, data=lambda findings: {"effects": _effects(findings)}
)
