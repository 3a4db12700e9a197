"""What an entry of the ledger looks like as an MLflow run."""

import json
import re
import sqlite3
import struct
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from antbench.storage.reading import Reader

CURVE_POINTS = 16
LONGEST_VALUE = 6000
OWNER = "antbench.entry"

_DESCRIPTION = "mlflow.note.content"
_TRIAL_METRICS = ("best_f", "error", "violation", "evaluations", "feasible_evaluations", "seconds")


@dataclass
class RunRecord:
    entry: int
    parent: int | None
    is_note: bool
    revised: bool  # an earlier form of it may be in MLflow already
    name: str
    status: str
    start: int  # milliseconds
    end: int
    params: dict[str, str]
    tags: dict[str, str]
    metrics: list[tuple[str, float, int]]  # key, value, step; each key's steps rise
    artifacts: str | None = None

    def tags_in(self, run_id: str) -> dict[str, str]:
        """A note's description may link to its own run, whose id is known only now."""
        if _DESCRIPTION not in self.tags:
            return self.tags
        return self.tags | {_DESCRIPTION: self.tags[_DESCRIPTION].replace("RUN_ID", run_id)}


@lru_cache(maxsize=1024)
def safe_key(key: str) -> str:
    """MLflow takes few characters in a key, and nothing that reads as a path."""
    return re.sub(r"[^\w\- ]|^$", "_", key[:200])


def _text(value: object) -> str:
    return (str(value).lower() if isinstance(value, bool) else str(value)).replace("\0", "")[
        :LONGEST_VALUE
    ]


def _curve(trace: bytes, sign: float, bias: float) -> list[tuple[str, float, int]]:
    points = list(struct.iter_unpack("<2d", trace))
    if len(points) > CURVE_POINTS:
        points = [
            points[index * (len(points) - 1) // (CURVE_POINTS - 1)] for index in range(CURVE_POINTS)
        ]
    return [("best_so_far", sign * cost + bias, int(evaluations)) for evaluations, cost in points]


def _trial(row: sqlite3.Row, reader: Reader) -> dict[str, Any]:
    solver = reader.facts(row["solver"])
    problem = reader.facts(row["problem"])
    params = {
        "solver": solver["name"],
        "problem": problem["name"],
        "dim": problem["dim"],
        "instance": problem["instance"],
    }
    params |= {"run": row["run"], "seed": row["seed"], "budget": row["budget"]}
    params |= {
        safe_key(f"solver_{key}" if key in params else key): value
        for key, value in solver["settings"].items()
    }
    tags = {
        "antbench.solver": row["label"],
        "antbench.versions": " ".join(map("=".join, reader.facts(row["versions"]).items())),
        "antbench.node": row["node"],
        "antbench.error": row["message"],
        "antbench.note": problem["note"],
        "antbench.solver_source": solver.get("source", ""),
        "antbench.problem_source": problem.get("source", ""),
    }
    for part, start in enumerate(range(0, len(row["x"]), LONGEST_VALUE)):
        tags["antbench.x" + (f".{part + 1}" if part else "")] = row["x"][
            start : start + LONGEST_VALUE
        ]
    metrics = [
        (key, row[key], 0)
        for key in _TRIAL_METRICS
        if row[key] is not None and row["status"] == "ok"
    ]
    if row["constraint_evaluations"]:
        metrics.append(("constraint_evaluations", row["constraint_evaluations"], 0))
    return {
        "kind": "trial",
        "name": f"{problem['name']} #{row['run']}: {row['label']}",
        "status": "FINISHED" if row["status"] == "ok" else "FAILED",
        "start": int(1000 * (row["finished"] - row["seconds"])),
        "end": int(1000 * row["finished"]),
        "params": params,
        "tags": tags,
        "metrics": metrics + _curve(row["trace"], problem["sign"], problem["bias"]),
    }


def _note(row: sqlite3.Row, experiment: str) -> dict[str, Any]:
    note = json.loads(row["note"])
    metrics = [(safe_key(key), value, 0) for key, value in note.get("metrics", {}).items()]
    tags = {"antbench.level": "overview" if row["active"] else "superseded", **note.get("tags", {})}
    tags[_DESCRIPTION] = note.get("description", "").replace("EXPERIMENT_ID", experiment)
    return {
        "kind": note["kind"],
        "name": note["name"],
        "status": "FINISHED",
        "start": int(1000 * note["time"]),
        "end": int(1000 * note["time"]),
        "params": {safe_key(key): value for key, value in note.get("params", {}).items()},
        "tags": tags,
        "metrics": metrics,
        "artifacts": note.get("artifacts"),
    }


def run_record(row: sqlite3.Row, reader: Reader, store_id: str, experiment: str) -> RunRecord:
    fields = _trial(row, reader) if row["trial"] else _note(row, experiment)
    kind = fields.pop("kind")
    name = _text(fields.pop("name"))[:250]
    tags = {
        "antbench.kind": kind if row["active"] else "superseded",
        OWNER: f"{store_id}-{row['entry']}",
        "mlflow.runName": name,
        **{key: _text(value) for key, value in fields.pop("tags").items() if value != ""},
    }
    params = {key: _text(value) for key, value in fields.pop("params").items()}
    return RunRecord(
        entry=row["entry"],
        parent=row["parent"],
        is_note=not row["trial"],
        revised=bool(row["revised"]),
        name=name,
        params=params,
        tags=tags,
        **fields,
    )
