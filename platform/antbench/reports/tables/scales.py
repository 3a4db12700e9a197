"""The scale and the reference on which the fronts of each problem are measured."""

from typing import Any

import numpy as np

from antbench.analysis.findings import Findings
from antbench.analysis.fronts import measures_of
from antbench.reports.cells import Cell, cell_of, number
from antbench.reports.section import TableSection
from antbench.reports.table import Table
from antbench_core.indicators import HYPERVOLUME

_MOST_IN_TEXT = 40  # rows


def _scales(findings: Findings) -> list[dict[str, Any]]:
    """Has the user's signs. Instances that agree are listed once."""
    scales: dict[tuple[str, object], dict[str, Any]] = {}
    for (name, instance), measure in measures_of(findings.dataset).items():
        case, scale = findings.dataset.cases[name], measure.scale
        ideal, nadir = np.array([scale.ideal, scale.nadir]) * np.where(case.maximize, -1, 1) + 0.0
        described = {
            "problem": name,
            "instances": [],
            "objectives": list(case.objectives),
            "ideal": ideal.tolist(),
            "nadir": nadir.tolist(),
            "reference_point": None,
            "source": scale.source,
            "reference_front": measure.reference_source or None,
        }
        if measure.indicator is HYPERVOLUME:
            described["reference_point"] = (ideal + scale.reference * (nadir - ideal)).tolist()
        scales.setdefault((name, scale), described)["instances"].append(instance)
    return list(scales.values())


def _table(findings: Findings) -> Table:
    points = [
        "ideal",
        "nadir",
        *["reference_point"] * (findings.dataset.indicator == HYPERVOLUME.name),
    ]
    rows: list[list[Cell]] = [
        [
            scale["problem"],
            cell_of(scale["instances"][0]) if len(scale["instances"]) == 1 else "several",
            objective,
            scale["source"],
            *(number(scale[key][place], 7) for key in points),
        ]
        for scale in _scales(findings)
        for place, objective in enumerate(scale["objectives"])
    ]
    return Table(
        title="Scales",
        caption="In each objective, the ideal value is scaled to 0 and the nadir value to 1.",
        columns=[
            "problem",
            "instance",
            "objective",
            "from",
            *(key.replace("_", " ") for key in points),
        ],
        rows=rows,
        labels=4,
    )


def _data(findings: Findings) -> dict[str, Any]:
    dataset = findings.dataset
    return {"indicator": dataset.indicator, "scales": _scales(findings)} if dataset.measures else {}


def _fits_in_the_text(findings: Findings) -> bool:
    return sum(len(scale["objectives"]) for scale in _scales(findings)) <= _MOST_IN_TEXT


SECTION = TableSection(position=48, table=_table, data=_data, in_text=_fits_in_the_text)
