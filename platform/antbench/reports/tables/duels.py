"""Each solver against each other, over all problems."""

from dataclasses import asdict
from typing import Any

from antbench.analysis.findings import Findings
from antbench.console import plural
from antbench.reports.cells import number
from antbench.reports.section import TableSection
from antbench.reports.table import Table


def _caption(findings: Findings) -> str:
    overall = findings.overall
    functions = plural(overall.common.functions, "independent function")
    over_functions = f"the sign test on the {findings.criteria.by}s of {functions}"
    if findings.criteria.test == "flip":
        over_functions = (
            f"the sign-flip test over {functions}, each won by the solver whose runs are more "
            "often the better"
        )
    tests = {"functions": over_functions, "runs": "a rank test of the runs within each problem"}
    used = [tests[basis] for basis in tests if any(pair.basis == basis for pair in overall.pairs)]
    return (
        f"Counts and p are over the same unit. p is from {', or from '.join(used)}. A winner must "
        "pass every one of its tests, so those need no correction; any other pair needs Holm's. "
        "The last p is about exactly these problems, taken together."
    )


def _table(findings: Findings) -> Table:
    pairs = findings.overall.pairs
    rows = []
    for pair in pairs:
        tally = f"{pair.wins} / {pair.draws} / {pair.losses}"
        p_values = [number(p, 3) for p in (pair.p, pair.p_holm, pair.p_ahead)]
        rows.append([pair.first, pair.second, pair.unit, tally, *p_values])
    return Table(
        title="Solver against solver",
        caption=_caption(findings),
        columns=[
            "solver",
            "against",
            "tested over",
            "win / draw / lose",
            "p",
            "p (Holm)",
            "p (ahead)",
        ],
        rows=rows,
        labels=3,
        strong={row for row, pair in enumerate(pairs) if pair.significant},
    )


def _data(findings: Findings) -> dict[str, Any]:
    pairs = []
    for index, pair in enumerate(findings.overall.pairs):
        by_property = {split.name: split.counts[index] for split in findings.overall.splits}
        pairs.append(asdict(pair) | {"by_property": by_property})
    return {"pairs": pairs}


SECTION = TableSection(position=20, table=_table, data=_data, has_tests=True)
