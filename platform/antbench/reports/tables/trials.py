"""Single trials."""

from antbench.analysis.findings import Findings
from antbench.reports.section import TableSection
from antbench.reports.table import Table
from antbench.reports.trial_tables import trials_table


def _table(findings: Findings) -> Table:
    return trials_table(findings.dataset.trials, findings.dataset.title)


SECTION = TableSection(position=80, table=_table, only_by_name=True)
