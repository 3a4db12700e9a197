"""The errors of the trials that failed."""

from antbench.analysis.findings import Findings
from antbench.reports.section import TableSection
from antbench.reports.table import Table
from antbench.reports.trial_tables import failures_table


def _table(findings: Findings) -> Table:
    return failures_table(findings.dataset.trials, findings.dataset.title, by_solver=True)


SECTION = TableSection(position=5, table=_table, in_text=lambda findings: False)
