"""Who leads after which budget."""

from typing import Any

from antbench.analysis.findings import Findings
from antbench.reports.cells import fixed
from antbench.reports.section import TableSection
from antbench.reports.table import Table


def _key(findings: Findings) -> str:
    return "seconds" if findings.dataset.in_seconds else "evaluations"


def _entries(findings: Findings) -> list[dict[str, Any]]:
    entries = []
    for budget, overall in findings.by_budget.items():
        ranks = overall.mean_ranks
        leaders = [solver for solver, rank in ranks.items() if rank == min(ranks.values())]
        entries.append(
            {
                _key(findings): budget,
                "leader": overall.winner or (leaders[0] if len(leaders) == 1 else None),
                "winner": overall.winner,
                "ahead": overall.ahead,
                "mean_ranks": dict(ranks),
            }
        )
    return entries


def _table(findings: Findings) -> Table:
    rows = [
        [
            format(entry[_key(findings)], ".12g"),
            entry["leader"] or "(tie)",
            fixed(min(entry["mean_ranks"].values())),
            entry["winner"] or "-",
            entry["ahead"] or "-",
        ]
        for entry in _entries(findings)
    ]
    return Table(
        title="By budget",
        caption=(
            f"What --budget gives after so many {findings.dataset.unit}. The leader has the best "
            "mean rank, which is no test. Each budget is tested by itself, without a "
            "correction."
        ),
        columns=[_key(findings), "leader", "mean rank", "winner", "ahead"],
        rows=rows,
    )


SECTION = TableSection(
    position=18, table=_table, data=lambda findings: {"budgets": _entries(findings)}, has_tests=True
)
