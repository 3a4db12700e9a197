"""What an entry of the ledger looks like as an MLflow run."""

import json
import math
import re
import sqlite3
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from antbench.storage.reading import Reader
from antbench.tracking.descriptions import DESCRIPTION, updated

CURVE_POINTS = 16
LONGEST_VALUE = 6000
OWNER = "antbench.entry"

KIND = "antbench.kind"
NAME = "mlflow.runName"
PARENT = "mlflow.parentRunId"
OUR_TAGS = "antbench."

_LONGEST_HEADLINE = 2000  # in a description, which must have room for its links too
_STOPPED = "**Stopped before its end**, so there is no verdict. The same command resumes it."
_TRIAL_METRICS = ("best_f", "error", "violation", "evaluations", "feasible_evaluations", "seconds")


class Origin(NamedTuple):
    """An entry, told apart from the one that has its id in a copy of the ledger."""

    store: str
    entry: int
    mark: str

    @classmethod
    def of(cls, entry: int, reader: Reader) -> "Origin":
        return cls(reader.store_id, entry, reader.history.mark_of_entry(entry))

    def __str__(self) -> str:
        return f"{self.store}-{self.entry}-{self.mark}".removesuffix("-")


@dataclass(frozen=True, kw_only=True)
class Exhibits:
    """What a note shows beside its run."""

    folder: str | None = None  # of artifacts, in the store
    absent: Sequence[str] = ()  # artifacts that an earlier form may have had
    page: str = ""  # the landing page
    menu: str = ""  # for the experiment's description
    views: Mapping[str, Any] = field(default_factory=dict)


@dataclass(kw_only=True)
class RunRecord:
    origin: Origin
    parent: Origin | None
    is_note: bool
    revised: bool  # an earlier form of it may be in MLflow already
    status: str
    start: int  # milliseconds
    end: int
    params: dict[str, str]
    tags: dict[str, str]
    metrics: list[tuple[str, float, int]]  # key, value, step; each key's steps rise
    dropped: Sequence[str] = ()  # metrics that an earlier form had
    description: str = ""
    exhibits: Exhibits | None = None

    def tags_over(self, existing: Mapping[str, str], run_id: str) -> dict[str, str]:
        """The tags to write to a run that has those, so that the user's edits stay."""
        tags = dict(self.tags)
        is_renumbered = self.tags[KIND] == "candidate"  # when a job is run with other settings
        if NAME in existing and not is_renumbered:
            tags[NAME] = existing[NAME]
        if self.description:
            ours = self.description.replace("RUN_ID", run_id)
            tags[DESCRIPTION] = updated(existing.get(DESCRIPTION, ""), ours)
        return tags


@lru_cache(maxsize=1024)
def safe_key(key: str) -> str:
    """MLflow takes few characters in a key, and nothing that reads as a path."""
    return re.sub(r"[^\w\- ]|^$", "_", key[:200])


def _text(value: object) -> str:
    return (str(value).lower() if isinstance(value, bool) else str(value)).replace("\0", "")[
        :LONGEST_VALUE
    ]


def _curves(trace: bytes, problem: Mapping[str, Any]) -> list[tuple[str, float, int]]:
    points = list(struct.iter_unpack("<2d", trace))
    if len(points) > CURVE_POINTS:
        points = [
            points[index * (len(points) - 1) // (CURVE_POINTS - 1)] for index in range(CURVE_POINTS)
        ]
    sign = problem["sign"]
    bias = problem["bias"]
    curves = [("best_so_far", sign * cost + bias, int(step)) for step, cost in points]
    if problem["optimum"] is not None:
        least_cost = sign * (problem["optimum"] - bias)
        curves += [("error_so_far", cost - least_cost, int(step)) for step, cost in points]
    return curves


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
        "antbench.message" if row["status"] == "ok" else "antbench.error": row["message"],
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
    size = f" D={problem['dim']}" if problem["dim"] else ""
    instance = f" i{problem['instance']}" if problem["instance"] else ""
    return {
        "kind": "trial",
        "name": f"{problem['name']}{size}{instance} #{row['run']}: {row['label']}",
        "status": "FINISHED" if row["status"] == "ok" else "FAILED",
        "start": int(1000 * (row["finished"] - row["seconds"])),
        "end": int(1000 * row["finished"]),
        "params": params,
        "tags": tags,
        "metrics": metrics + _curves(row["trace"], problem),
    }


def _exhibits(note: Mapping[str, Any], headline: str, experiment: str) -> Exhibits | None:
    if not any(note.get(key) for key in ("artifacts", "page", "views")):
        return None
    menu = note["description"] if "page" in note else ""
    page = menu and f"{headline}\n\n{menu}\n\n{note['page']}\n"
    return Exhibits(
        folder=note.get("artifacts"),
        absent=note.get("absent", ()),
        page=page.replace("EXPERIMENT_ID", experiment),
        menu=menu.replace("EXPERIMENT_ID", experiment),
        views=note.get("views", {}),
    )


def _note(row: sqlite3.Row, experiment: str) -> dict[str, Any]:
    note = json.loads(row["note"])
    status = note.get("status", "FINISHED")
    headline = note.get("headline", "")
    if headline and status == "KILLED":
        headline = _STOPPED
    description = f"{headline[:_LONGEST_HEADLINE]}\n\n{note.get('description', '')}".strip()
    metrics = [(safe_key(key), value, 0) for key, value in note.get("metrics", {}).items()]
    tags = {"antbench.level": "overview" if row["active"] else "superseded", **note.get("tags", {})}
    return {
        "kind": note["kind"],
        "name": note["name"],
        "status": status,
        "start": max(1, int(1000 * (note["time"] - note.get("seconds", 0)))),
        "end": int(1000 * note["time"]),
        "params": {safe_key(key): value for key, value in note.get("params", {}).items()},
        "tags": tags,
        "metrics": metrics,
        "dropped": list(map(safe_key, note.get("dropped", ()))),
        "description": _text(description.replace("EXPERIMENT_ID", experiment)),
        "exhibits": _exhibits(note, headline, experiment) if row["active"] else None,
    }


def _leave_out_infinities(record: RunRecord) -> None:
    """MLflow would store the largest finite number."""
    infinite = {key: value for key, value, _ in record.metrics if math.isinf(value)}
    if infinite:
        record.metrics = [metric for metric in record.metrics if not math.isinf(metric[1])]
        record.tags["antbench.infinite"] = " ".join(f"{k}={v}" for k, v in infinite.items())
        remaining = {key for key, _, _ in record.metrics}
        record.dropped = [*record.dropped, *(infinite.keys() - remaining)]


def run_record(row: sqlite3.Row, reader: Reader, experiment: str) -> RunRecord:
    fields = _trial(row, reader) if row["trial"] else _note(row, experiment)
    kind = fields.pop("kind")
    name = _text(fields.pop("name"))[:250]
    origin = Origin.of(row["entry"], reader)
    tags = {
        KIND: kind if row["active"] else "superseded",
        OWNER: str(origin),
        NAME: name,
        **{key: _text(value) for key, value in fields.pop("tags").items() if value != ""},
    }
    params = {key: _text(value) for key, value in fields.pop("params").items()}
    record = RunRecord(
        origin=origin,
        parent=None if row["parent"] is None else Origin.of(row["parent"], reader),
        is_note=not row["trial"],
        revised=bool(row["revised"]),
        params=params,
        tags=tags,
        **fields,
    )
    _leave_out_infinities(record)
    return record
