"""The points of a dialogue's rounds, as a table."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from antbench.storage.reading import reading
from antbench.storage.store import Store
from antbench.sweeps.frames import COLUMNS


def _as_a_trial(note: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
    """Every export has these columns, which programs rely on."""
    row = {column: note["params"].get(column) for column in COLUMNS}
    row |= {key: json.dumps(value) for key, value in point.items()}
    return row | {"status": "ok", "violation": 0.0}


def _rows(note: Mapping[str, Any], *, for_export: bool) -> Iterator[dict[str, Any]]:
    """A round of an earlier release has its chosen point alone, and no names."""
    levels = {key: value for key, value in note["params"].items() if key.startswith("level_")}
    numbers = range(1, len(levels) + 1)
    chosen = {
        "objectives": [note["metrics"][f"f_{number}"] for number in numbers],
        "x": json.loads(note["tags"]["antbench.x"]),
    }
    objectives = note.get("objectives") or [f"f{number}" for number in numbers]
    variables = note.get("variables") or [f"x{index + 1}" for index in range(len(chosen["x"]))]
    of_round = {
        "round": int(note["name"].split()[-1]),
        "ended": pd.Timestamp(round(note["time"]), unit="s", tz="UTC"),
        **{f"level_{number}": levels[f"level_{number}"] for number in numbers},
    }
    others = [point for point in note.get("front", ()) if point != chosen]
    for point in (chosen, *others):
        row = _as_a_trial(note, point) if for_export else {}
        row |= of_round | {"chosen": point is chosen}
        for name, value in zip(objectives, point["objectives"], strict=True):
            row[f"{name} (objective)" if name in row or name in variables else name] = value
        for name, value in zip(variables, point["x"] or (), strict=False):
            row[f"{name} (variable)" if name in row or name == "current" else name] = value
        yield row


def points_frame(notes: Iterable[Mapping[str, Any]], *, for_export: bool = False) -> pd.DataFrame:
    """For each round its chosen point, then the other nondominated ones."""
    return pd.DataFrame([row for note in notes for row in _rows(note, for_export=for_export)])


def stored_points(store: Store, name: str) -> pd.DataFrame | None:
    """None unless that is a dialogue with some rounds."""
    with reading(store) as reader:
        sweep = reader.sweep(name)
        if sweep.kind != "dialogue":
            return None
        notes = [json.loads(row["note"]) for row in reader.notes(sweep)]
    rounds = [note for note in notes if note["kind"] == "round"]
    rounds.sort(key=lambda note: note["time"])
    return points_frame(rounds, for_export=True) if rounds else None
