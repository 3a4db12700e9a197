"""A table as CSV, with its numbers at full precision."""

from antbench.reports.exporting import spreadsheet_safe
from antbench.reports.table import Table


def csv_table(table: Table) -> str:
    return str(spreadsheet_safe(table.flat_frame()).to_csv(index=False, lineterminator="\n"))
