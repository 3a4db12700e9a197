"""Each runner's results on each instance."""

import math
from typing import Any

from antbench.analysis.findings import Findings
from antbench.reports.cells import Cell, count, fixed, number, percent
from antbench.reports.section import TableSection
from antbench.reports.table import Table

_BEATS = "beats the best known"


def _entries(findings: Findings) -> list[dict[str, Any]]:
    if findings.runners is None:
        return []
    frame = findings.runners.by_instance.reset_index()
    frame["best_known"] = [findings.dataset.cases[name].best_known for name in frame["case"]]
    names = {"case": "instance", "solver": "runner", "beats": "beats_best_known"}
    return list(frame.rename(columns=names).to_dict("records"))


def _columns(findings: Findings, entry: dict[str, Any]) -> dict[str, Cell]:
    cells: dict[str, Cell] = {"instance": entry["instance"], "runner": entry["runner"]}
    cells |= {"runs": count(entry["runs"]), "solved": percent(entry["solved"])}
    cells["seconds"] = number(entry["seconds"], 3)
    if findings.runners and findings.runners.has_costs:
        cells |= {"best": number(entry["best"], 10), "mean": number(entry["cost"], 10)}
    if any(case.has_optimum for case in findings.dataset.cases.values()):
        cells["best known"] = number(entry["best_known"], 10)
        cells["gap (%)"] = fixed(entry["gap"], 3)
    return cells


def _table(findings: Findings) -> Table:
    entries = _entries(findings)
    rows = [_columns(findings, entry) for entry in entries]
    if any(entry["beats_best_known"] for entry in entries):
        for row, entry in zip(rows, entries, strict=True):
            row["remark"] = _BEATS if entry["beats_best_known"] else ""
    has_gaps = any(not math.isnan(entry["gap"]) for entry in entries)
    return Table(
        title="Each instance",
        caption="The seconds are the mean CPU time of the runs that solved it."
        + " The gap is that of the mean cost, over the runs that have one." * has_gaps,
        columns=list(rows[0]) if rows else [],
        rows=[list(row.values()) for row in rows],
        labels=2,
    )


def _data(findings: Findings) -> dict[str, Any]:
    return {"instances": _entries(findings)} if findings.runners else {}


SECTION = TableSection(position=39, table=_table, data=_data)
