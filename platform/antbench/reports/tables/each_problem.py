"""Each solver's results on each problem."""

import math
from dataclasses import asdict
from typing import Any

from antbench.analysis.findings import Findings
from antbench.reports.cells import cell_of, digits_to_tell_apart, number, percent
from antbench.reports.section import TableSection
from antbench.reports.table import Table


def _best_rows(findings: Findings) -> set[int]:
    rows = set()
    for row, summary in enumerate(findings.summaries):
        centres = findings.scores[summary.problem].centres
        if centres.get(summary.solver) == min(centres.values()) < math.inf:
            rows.add(row)
    return rows


def _digits(findings: Findings) -> dict[str, int]:
    """For values of f on each problem: enough to show every difference that counts."""
    return {
        name: digits_to_tell_apart(
            scores.centres.values(), least=5 if findings.dataset.cases[name].has_fronts else 8
        )
        for name, scores in findings.scores.items()
    }


def _table(findings: Findings) -> Table:
    counts = ["runs"]
    if any(summary.failed or summary.infeasible for summary in findings.summaries):
        counts += ["failed", "infeasible"]
    rows = []
    digits_of_f = _digits(findings)
    for summary in [] if findings.runners else findings.summaries:  # they have their own table
        digits = 4 if summary.of == "error" else digits_of_f[summary.problem]
        row = [summary.problem, summary.solver, summary.of]
        row += [cell_of(getattr(summary, name)) for name in counts]
        row += [number(value, digits) for value in (summary.best, summary.median, summary.mean)]
        rows.append([*row, number(summary.sd, 3), percent(summary.success_rate)])
    columns = ["problem", "solver", "of", *counts, "best", "median", "mean", "sd", "success"]
    caption = "An error within the problem's threshold is a success and counts as 0."
    if all(case.has_fronts for case in findings.dataset.cases.values()):
        columns, rows, caption = columns[:-1], [row[:-1] for row in rows], ""
    return Table(
        title="Each problem",
        caption=caption,
        columns=columns,
        rows=rows,
        labels=3,
        strong=_best_rows(findings),
        strong_means=f"the best {findings.criteria.by}",
    )


def _data(findings: Findings) -> dict[str, Any]:
    return {"problems": [asdict(summary) for summary in findings.summaries]}


def _adds_to_the_text(findings: Findings) -> bool:
    """A competition's table has the same figures."""
    return not all(case.competition for case in findings.dataset.cases.values())


SECTION = TableSection(position=40, table=_table, data=_data, in_text=_adds_to_the_text)
