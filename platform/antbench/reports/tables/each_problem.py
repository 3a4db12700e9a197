"""Each solver's results on each problem."""

import math
from collections import defaultdict
from dataclasses import asdict
from typing import Any

from antbench.analysis.findings import Findings
from antbench.reports.section import TableSection
from antbench.reports.table import Table, number, percent


def _best_rows(findings: Findings) -> set[int]:
    costs = []
    least: dict[str, float] = defaultdict(lambda: math.inf)
    for summary in findings.summaries:
        sign = 1 if summary.of == "error" else findings.dataset.cases[summary.problem].sign
        costs.append(sign * summary.median)
        least[summary.problem] = min(least[summary.problem], costs[-1])
    return {
        row
        for row, summary in enumerate(findings.summaries)
        if costs[row] == least[summary.problem] < math.inf
    }


def _table(findings: Findings) -> Table:
    counts = ["runs"]
    if any(summary.failed or summary.infeasible for summary in findings.summaries):
        counts += ["failed", "infeasible"]
    rows = []
    for summary in findings.summaries:
        digits = 4 if summary.of == "error" else 8
        row = [summary.problem, summary.solver, summary.of]
        row += [str(getattr(summary, name)) for name in counts]
        row += [number(value, digits) for value in (summary.best, summary.median, summary.mean)]
        rows.append([*row, number(summary.sd, 3), percent(summary.success_rate)])
    return Table(
        title="Each problem",
        caption="An error within the problem's threshold is a success and counts as 0.",
        columns=["problem", "solver", "of", *counts, "best", "median", "mean", "sd", "success"],
        rows=rows,
        labels=3,
        strong=_best_rows(findings),
        strong_means="the best median",
    )


def _data(findings: Findings) -> dict[str, Any]:
    return {"problems": [asdict(summary) for summary in findings.summaries]}


SECTION = TableSection(position=40, table=_table, data=_data)
