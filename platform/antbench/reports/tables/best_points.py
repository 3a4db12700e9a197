"""The best point that each solver found on each problem."""

from antbench.analysis.findings import Findings
from antbench.reports.cells import Abridged, Cell, cell_of
from antbench.reports.section import TableSection
from antbench.reports.table import Table
from antbench.reports.trial_tables import trial_number

_LONGEST_POINT = 160  # characters


def _table(findings: Findings) -> Table:
    rows: list[list[Cell]] = [
        [
            trial.case,
            trial.solver,
            trial_number(trial, findings.dataset.title),
            Abridged.of(trial.x, _LONGEST_POINT),
            *map(cell_of, (trial.instance, trial.best_f, trial.error)),
        ]
        for trial in findings.best_points.itertuples()
    ]
    return Table(
        title="Best points",
        caption="The best feasible result of each solver.",
        columns=["problem", "solver", "trial", "x", "instance", "f", "error"],
        rows=rows,
        labels=4,
    )


SECTION = TableSection(position=70, table=_table, only_by_name=True)
