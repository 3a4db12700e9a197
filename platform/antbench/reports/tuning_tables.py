"""A tuning job's tables. A `result` has the fields of a `Tuning`; in JSON, NaN has become None."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from antbench.reports.cells import Number, cell_of, count, fixed, number
from antbench.reports.table import Table
from antbench.reports.tuning_plots import OF_SCORES, OF_SHIFTS, elites_of

Record = Mapping[str, Any]


def _number(record: Record, key: str, digits: int = 4) -> Number:
    value = record.get(key)
    return number(math.nan if value is None else value, digits)


def _tally(record: Record) -> str:
    return f"{record['wins']} / {record['draws']} / {record['losses']}"


def heading_of(result: Record) -> str:
    """What may be claimed for the settings `best`."""
    if result["improved"] or math.isnan(_number(result, "p").value):
        return "Best settings"
    if result["best"] != result.get("tuned", result["best"]):
        return "Keep the defaults"
    return "Tuned settings, not shown to be better than the defaults"


def _shift(step: Record) -> Number:
    shift = _number(step, "shift").value
    return Number.of(shift, f"{100 * shift:+.3g}%" if step.get("is_relative") else f"{shift:+.4g}")


def ablation_table(steps: Sequence[Record]) -> Table:
    """The first step is the defaults. Jobs of earlier releases have no shifts."""
    rows = [
        [step["change"], _shift(step), _tally(step), _number(step, "p", 2)] for step in steps[1:]
    ]
    columns = ["change", "shift of the cost", "win / draw / lose", "p"]
    return Table(title="Steps of the ablation", caption=OF_SHIFTS, columns=columns, rows=rows)


def held_out_table(by_problem: Sequence[Record]) -> Table:
    rows = [
        [row["problem"], _tally(row), _number(row, "tuned_median"), _number(row, "default_median")]
        for row in by_problem
    ]
    columns = ["held-out problem", "win / draw / lose", "tuned median", "defaults' median"]
    return Table(title="Held-out problems", columns=columns, rows=rows)


def elites_table(elites: Sequence[Record]) -> Table:
    names = list(dict.fromkeys(name for elite in elites for name in elite["settings"]))
    rows = [
        [
            str(place),
            count(elite["runs"]),
            _number(elite, "median"),
            *(cell_of(elite["settings"].get(name)) for name in names),
        ]
        for place, elite in enumerate(elites, 1)
    ]
    return Table(title="Elites", columns=["place", "runs", "held-out median", *names], rows=rows)


def candidates_table(history: Record) -> Table:
    elites = elites_of(history)
    others = [item for item in history["candidates"] if item["number"] not in history["elites"]]
    names = [parameter["name"] for parameter in history["parameters"]]
    rows = [
        [
            str(item["number"]) + " (defaults)" * (history["has_defaults"] and not item["number"]),
            fixed(item["score"], 3),
            count(item["runs"]),
            *(cell_of(item["values"].get(name)) for name in names),
        ]
        for item in [*elites, *sorted(others, key=lambda item: item["score"])]
    ]
    return Table(
        title="Candidates",
        caption=OF_SCORES,
        columns=["candidate", "score", "runs", *names],
        rows=rows,
        strong=set(range(len(elites))),
        strong_means="the elites, the best first",
    )
