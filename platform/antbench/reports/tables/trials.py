"""Single trials."""

from antbench.analysis.findings import Findings
from antbench.reports.section import TableSection
from antbench.reports.table import Table
from antbench.reports.trial_tables import trials_table


def _table(findings: Findings) -> Table:
    dataset = findings.dataset
    indicator = min(case.indicator for case in dataset.cases.values())
    return trials_table(dataset.trials, dataset.title, indicator)


SECTION = TableSection(position=80, table=_table, only_by_name=True)
