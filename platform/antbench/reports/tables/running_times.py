"""How soon each solver reaches each problem's threshold."""

import math
from dataclasses import asdict
from typing import Any

from antbench.analysis.anytime import Speed
from antbench.analysis.findings import Findings
from antbench.reports.cells import count, fixed, running_time
from antbench.reports.section import TableSection
from antbench.reports.table import Table


def _speeds(findings: Findings) -> list[Speed]:
    return findings.anytime.speeds if findings.anytime else []


def _table(findings: Findings) -> Table:
    rows = []
    curves = findings.curves
    shown = running_time if curves.in_seconds else count
    has_area = not curves.in_seconds
    for speed in _speeds(findings):
        interval = f"{shown(speed.ert_low)} to {shown(speed.ert_high)}"
        row = [speed.problem, speed.solver, shown(speed.ert)]
        row.append("-" if math.isinf(speed.ert) else interval)
        rows.append(
            [*row, shown(speed.cutoff), shown(speed.effort), *[fixed(speed.area, 3)] * has_area]
        )
    return Table(
        title="Running times",
        caption=(
            f"ERT: expected {curves.unit} to the threshold, with a 95% bootstrap interval. "
            "Restarting at the cut-off succeeds with 99% confidence within the effort."
            + " Area over the convergence curve: 1 is best."
            * has_area
        ),
        columns=["problem", "solver", "ERT", "interval", "cut-off", "effort", *["area"] * has_area],
        rows=rows,
        labels=2,
    )


def _data(findings: Findings) -> dict[str, Any]:
    unit = {"running_times_in": "seconds"} if findings.curves.in_seconds else {}
    return {"running_times": [asdict(speed) for speed in _speeds(findings)], **unit}


SECTION = TableSection(position=60, table=_table, data=_data, in_text=lambda findings: False)
