"""Each solver against each other, on one problem at a time."""

from typing import Any

from antbench.analysis.findings import Findings
from antbench.reports.cells import fixed, number
from antbench.reports.section import TableSection
from antbench.reports.table import Table

_KEYS = ("problem", "first", "second", "test", "p", "a12")


def _table(findings: Findings) -> Table:
    has_runs = any(summary.runs > 1 for summary in findings.summaries)
    tests = findings.pair_tests if has_runs else []
    return Table(
        title="Tests on each problem",
        caption=(
            "Holm's correction applies within each problem, except that a solver which beats all "
            "the others there needs only the largest of its p. "
            "A12 is the chance that a run of the solver beats one of its rival."
            + " Of runs that reach the target, the faster is better."
            * findings.counts_speed
        ),
        columns=["problem", "solver", "against", "test", "p", "A12"],
        rows=[
            [test.problem, test.first, test.second, test.test, number(test.p, 3), fixed(test.a12)]
            for test in tests
        ],
        labels=4,
        strong={row for row, test in enumerate(tests) if test.p < findings.alpha},
    )


def _data(findings: Findings) -> dict[str, Any]:
    tests = [{key: getattr(test, key) for key in _KEYS} for test in findings.pair_tests]
    return {"problem_tests": tests}


SECTION = TableSection(
    position=50, table=_table, data=_data, in_text=lambda findings: False, has_tests=True
)
