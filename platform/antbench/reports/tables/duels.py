"""Each solver against each other, over all problems."""

from dataclasses import asdict
from typing import Any

from antbench.analysis.findings import Findings
from antbench.console import plural
from antbench.reports.section import TableSection
from antbench.reports.table import Table, number


def _table(findings: Findings) -> Table:
    overall = findings.overall
    rows = []
    for duel in overall.duels:
        tally = f"{duel.wins} / {duel.draws} / {duel.losses}"
        rows.append([duel.first, duel.second, tally, number(duel.p, 3), number(duel.p_holm, 3)])
    return Table(
        title="Solver against solver",
        caption=f"Wilcoxon's signed-rank test over {plural(overall.blocks, overall.unit)}.",
        columns=["solver", "against", "win / draw / lose", "p", "p (Holm)"],
        rows=rows,
        labels=2,
        strong={row for row, duel in enumerate(overall.duels) if duel.p_holm < findings.alpha},
    )


def _data(findings: Findings) -> dict[str, Any]:
    pairs = []
    for index, duel in enumerate(findings.overall.duels):
        by_property = {split.name: split.counts[index] for split in findings.overall.splits}
        pairs.append(asdict(duel) | {"by_property": by_property})
    return {"pairs": pairs}


SECTION = TableSection(position=20, table=_table, data=_data)
