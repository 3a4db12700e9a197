"""How soon each solver reaches each problem's threshold."""

import math
from dataclasses import asdict
from typing import Any

from antbench.analysis.anytime import Speed
from antbench.analysis.findings import Findings
from antbench.reports.cells import count, fixed
from antbench.reports.section import TableSection
from antbench.reports.table import Table


def _speeds(findings: Findings) -> list[Speed]:
    return findings.anytime.speeds if findings.anytime else []


def _table(findings: Findings) -> Table:
    rows = []
    for speed in _speeds(findings):
        interval = f"{count(speed.ert_low)} to {count(speed.ert_high)}"
        row = [speed.problem, speed.solver, count(speed.ert)]
        row.append("-" if math.isinf(speed.ert) else interval)
        rows.append([*row, count(speed.cutoff), count(speed.effort), fixed(speed.area, 3)])
    return Table(
        title="Running times",
        caption=(
            "ERT: expected evaluations to the threshold, with a 95% bootstrap interval. "
            "Restarting at the cut-off succeeds with 99% confidence within the effort. "
            "Area over the convergence curve: 1 is best."
        ),
        columns=["problem", "solver", "ERT", "interval", "cut-off", "effort", "area"],
        rows=rows,
        labels=2,
    )


def _data(findings: Findings) -> dict[str, Any]:
    return {"running_times": [asdict(speed) for speed in _speeds(findings)]}


SECTION = TableSection(position=60, table=_table, data=_data, in_text=lambda findings: False)
