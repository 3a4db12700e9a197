"""The points of a dialogue's rounds, as a table."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from antbench.storage.frames import COLUMNS
from antbench.storage.reader import Reader, Sweep, reading
from antbench.storage.store import Store


def _as_a_trial(summary_run: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
    """Every export has these columns, which programs rely on."""
    row = {column: summary_run["params"].get(column) for column in COLUMNS}
    row |= {key: json.dumps(value) for key, value in point.items()}
    return row | {"status": "ok", "violation": 0.0}


def objectives_of(summary_run: Mapping[str, Any]) -> list[float]:
    """Returns those of a round's chosen point."""
    count = sum(key.startswith("level_") for key in summary_run["params"])
    return [summary_run["metrics"][f"f_{number}"] for number in range(1, count + 1)]


def objective_names(summary_run: Mapping[str, Any]) -> list[str]:
    numbers = range(1, len(objectives_of(summary_run)) + 1)
    return summary_run.get("objectives") or [f"f{number}" for number in numbers]


def _rows(summary_run: Mapping[str, Any], *, for_export: bool) -> Iterator[dict[str, Any]]:
    """A round of an earlier release has its chosen point alone, and no names."""
    levels = {
        key: value for key, value in summary_run["params"].items() if key.startswith("level_")
    }
    numbers = range(1, len(levels) + 1)
    chosen = {
        "objectives": objectives_of(summary_run),
        "x": json.loads(summary_run["tags"]["antbench.x"]),
    }
    objectives = objective_names(summary_run)
    variables = summary_run.get("variables") or [
        f"x{index + 1}" for index in range(len(chosen["x"]))
    ]
    of_round = {
        "round": int(summary_run["name"].split()[-1]),
        "ended": pd.Timestamp(round(summary_run["time"]), unit="s", tz="UTC"),
        **{f"level_{number}": levels[f"level_{number}"] for number in numbers},
    }
    others = [point for point in summary_run.get("front", ()) if point != chosen]
    for point in (chosen, *others):
        row = _as_a_trial(summary_run, point) if for_export else {}
        row |= of_round | {"chosen": point is chosen}
        for name, value in zip(objectives, point["objectives"], strict=True):
            row[f"{name} (objective)" if name in row or name in variables else name] = value
        for name, value in zip(variables, point["x"] or (), strict=False):
            row[f"{name} (variable)" if name in row or name == "current" else name] = value
        yield row


def points_frame(
    summary_runs: Iterable[Mapping[str, Any]], *, for_export: bool = False
) -> pd.DataFrame:
    """For each round its chosen point, then the other nondominated ones."""
    return pd.DataFrame(
        [row for summary_run in summary_runs for row in _rows(summary_run, for_export=for_export)]
    )


def stored_rounds(reader: Reader, sweep: Sweep) -> list[dict[str, Any]]:
    """Returns the summary runs of a dialogue's rounds, in their order."""
    summary_runs = [json.loads(row["note"]) for row in reader.summary_runs(sweep)]
    rounds = [summary_run for summary_run in summary_runs if summary_run["kind"] == "round"]
    return sorted(rounds, key=lambda summary_run: summary_run["time"])


def stored_points(store: Store, name: str) -> pd.DataFrame | None:
    """None unless that is a dialogue with some rounds."""
    with reading(store) as reader:
        sweep = reader.sweep(name)
        rounds = stored_rounds(reader, sweep) if sweep.kind == "dialogue" else []
    return points_frame(rounds, for_export=True) if rounds else None
