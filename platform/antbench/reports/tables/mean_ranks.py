"""The solvers in order of rank, with Friedman's test."""

import math
from typing import Any

from antbench.analysis.findings import Findings
from antbench.reports.cells import fixed, number
from antbench.reports.section import TableSection
from antbench.reports.table import Table


def _table(findings: Findings) -> Table:
    overall = findings.overall
    if overall.unit == "problem":
        caption = f"Ranks of the {findings.criteria.by}s on each problem; 1 is best."
    else:
        caption = "Ranks of single runs, since the problems are few; 1 is best."
    caption += f" Results tie within a relative {findings.criteria.tolerance:g}."
    if any(scores.counts_speed and not scores.untimed for scores in findings.scores.values()):
        caption += " Of runs that reach the target, the faster is better."
    statistic, p = overall.friedman
    if not math.isnan(p):
        caption += f" Friedman: statistic {number(statistic)}, p = {number(p, 3)}."
    rows = [[label, fixed(rank)] for label, rank in overall.mean_ranks.items()]
    return Table(title="Mean ranks", caption=caption, columns=["solver", "mean rank"], rows=rows)


def _data(findings: Findings) -> dict[str, Any]:
    overall = findings.overall
    statistic, p = overall.friedman
    return {
        "mean_ranks": dict(overall.mean_ranks),
        "friedman": {
            "statistic": statistic,
            "p": p,
            "blocks": overall.blocks,
            "unit": overall.unit,
        },
    }


SECTION = TableSection(position=10, table=_table, data=_data, has_tests=True)
