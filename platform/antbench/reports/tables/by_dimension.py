"""The mean ranks at each dimension."""

from typing import Any

from antbench.analysis.findings import Findings
from antbench.reports.cells import fixed
from antbench.reports.section import TableSection
from antbench.reports.table import Table


def _table(findings: Findings) -> Table:
    by_dim = findings.overall.ranks_by_dim
    solvers = findings.overall.mean_ranks if by_dim else []
    return Table(
        title="By dimension",
        caption="Mean ranks; 1 is best.",
        columns=["solver", *(f"D={dim}" for dim in by_dim)],
        rows=[[name, *(fixed(ranks[name]) for ranks in by_dim.values())] for name in solvers],
    )


def _data(findings: Findings) -> dict[str, Any]:
    by_dim = findings.overall.ranks_by_dim
    return {"mean_ranks_by_dim": {str(dim): dict(ranks) for dim, ranks in by_dim.items()}}


SECTION = TableSection(position=15, table=_table, data=_data)
