"""The points of a dialogue's rounds, as a table."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from antbench.storage.reading import reading
from antbench.storage.store import Store


def _rows(note: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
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
        row = of_round | {"chosen": point is chosen}
        for name, value in zip(objectives, point["objectives"], strict=True):
            row[f"{name} (objective)" if name in row or name in variables else name] = value
        for name, value in zip(variables, point["x"] or (), strict=False):
            row[f"{name} (variable)" if name in row else name] = value
        yield row


def points_frame(notes: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """For each round its chosen point, then the other nondominated ones."""
    return pd.DataFrame([row for note in notes for row in _rows(note)])


def stored_points(store: Store, name: str) -> pd.DataFrame | None:
    """None unless that is a dialogue."""
    with reading(store) as reader:
        sweep = reader.sweep(name)
        if sweep.kind != "dialogue":
            return None
        notes = [json.loads(row["note"]) for row in reader.notes(sweep)]
    rounds = [note for note in notes if note["kind"] == "round"]
    return points_frame(sorted(rounds, key=lambda note: note["time"]))
