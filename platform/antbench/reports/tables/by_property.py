"""Wins, draws and losses on the problems that have, or lack, each property."""

from antbench.analysis.findings import Findings
from antbench.reports.section import TableSection
from antbench.reports.table import Table


def _table(findings: Findings) -> Table:
    overall = findings.overall
    rows = []
    for index, pair in enumerate(overall.pairs if overall.splits else []):
        tallies = [" / ".join(map(str, split.counts[index])) for split in overall.splits]
        rows.append([pair.first, pair.second, *tallies])
    return Table(
        title="By property",
        caption="Wins, draws and losses in problems.",
        columns=["solver", "against", *(split.name for split in overall.splits)],
        rows=rows,
        labels=2,
    )


SECTION = TableSection(position=30, table=_table, has_tests=True)
