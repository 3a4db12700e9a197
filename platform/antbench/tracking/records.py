"""What an entry of the ledger looks like as an MLflow run."""

import json
import math
import re
import sqlite3
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from antbench.console import case_name
from antbench.storage.reader import Reader
from antbench.storage.traces import gap_in_percent
from antbench.tracking.links import EXPERIMENT_LINKS
from antbench_core.hashing import digest

DESCRIPTION = "mlflow.note.content"

# Markdown shows nothing for it. It gives the length and the hash of our text, which it follows.
_SEAL = re.compile(r"\n\n\[//\]: # \(antbench (\d+) ([0-9a-f]{8})\)")
_UNSEALED = re.compile(  # what stores before format 3 have
    r"[^\n]*\n\n\[Open all trials\]\(\S+\)\. The report is under Artifacts\."
    r"|[^\n]*\n\n[^\n]*\n\nThe plots are under Artifacts\."
    r"|\[Open (this solver's|its) trials\]\(\S+\)"
)
CURVE_POINTS = 16
LONGEST_VALUE = 6000
OWNER = "antbench.entry"

KIND = "antbench.kind"
NAME = "mlflow.runName"
PARENT = "mlflow.parentRunId"
OUR_TAGS = "antbench."

_LONGEST_HEADLINE = 2000  # in a description, which must have room for its links too
_STOPPED = "Stopped before its end, so there is no verdict. The same command resumes it."
_OWN_PARAMS = ("run", "seed", "budget")
_OF_A_FRONT = {"best_f": "hypervolume"}
_TRIAL_METRICS = ("best_f", "error", "violation", "evaluations", "feasible_evaluations", "seconds")


def _our_part(description: str) -> tuple[int, int] | None:
    if seal := _SEAL.search(description):
        start = max(0, seal.start() - int(seal[1]))
        is_intact = digest(description[start : seal.start()]).startswith(seal[2])
        return (start, seal.end()) if is_intact else None
    found = _UNSEALED.search(description)
    return found.span() if found else None


def updated(description: str, ours: str) -> str:
    """What the user wrote around our text stays. Text that they edited has become theirs."""
    sealed = ours and f"{ours}\n\n[//]: # (antbench {len(ours)} {digest(ours)[:8]})"
    if not description:
        return sealed
    if (part := _our_part(description)) is None:
        return description
    start, end = part
    return description[:start] + sealed + description[end:]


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
class Artifacts:
    """Describes a summary run's files."""

    folder: str  # in the store
    absent: Sequence[str] = ()  # artifacts that an earlier form may have had


@dataclass(kw_only=True)
class RunRecord:
    origin: Origin
    parent: Origin | None
    is_summary: bool
    revised: bool  # an earlier form of it may be in MLflow already
    status: str
    start: int  # milliseconds
    end: int
    params: dict[str, str]
    tags: dict[str, str]
    metrics: list[tuple[str, float, int]]  # key, value, step; each key's steps rise
    dropped: Sequence[str] = ()  # metrics that an earlier form had
    description: str = ""
    artifacts: Artifacts | None = None
    describes_experiment: bool = False  # its description is the experiment's too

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


def _as_tags(values: Mapping[str, object]) -> dict[str, str]:
    return {key: _text(value) for key, value in values.items() if value != ""}


def _some(points: list[Any]) -> list[Any]:
    if len(points) <= CURVE_POINTS:
        return points
    return [
        points[index * (len(points) - 1) // (CURVE_POINTS - 1)] for index in range(CURVE_POINTS)
    ]


def _curves(trace: bytes, problem: Mapping[str, Any]) -> list[tuple[str, float, int]]:
    points = _some(list(struct.iter_unpack("<2d", trace)))
    sign = problem["sign"]
    bias = problem["bias"]
    if "front" in problem:  # without a scale of its own, only a report can measure it
        return [("hypervolume_so_far", -cost, int(step)) for step, cost in points if cost == cost]
    curves = [("best_so_far", sign * cost + bias, int(step)) for step, cost in points]
    if problem["optimum"] is not None:
        least_cost = sign * (problem["optimum"] - bias)
        curves += [("error_so_far", cost - least_cost, int(step)) for step, cost in points]
    return curves


@lru_cache(maxsize=256)
def _shared_by_runs(
    reader: Reader, solver_id: int, problem_id: int, versions_id: int
) -> tuple[dict[str, str], dict[str, str]]:
    """Returns the parameters and the tags that all runs of a solver on a problem have."""
    solver = reader.metadata(solver_id)
    problem = reader.metadata(problem_id)
    params = {
        "solver": solver["name"],
        "problem": problem["name"],
        "dim": problem["dim"],
        "instance": problem["instance"],
    }
    params |= dict.fromkeys(_OWN_PARAMS)
    params |= {
        safe_key(f"solver_{key}" if key in params else key): value
        for key, value in solver["settings"].items()
    }
    tags = {
        "antbench.versions": " ".join(map("=".join, reader.metadata(versions_id).items())),
        "antbench.note": problem["note"],
        "antbench.solver_source": solver.get("source", ""),
        "antbench.problem_source": problem.get("source", ""),
    }
    return {key: _text(value) for key, value in params.items()}, _as_tags(tags)


def _timing(row: sqlite3.Row, problem: Mapping[str, Any]) -> list[tuple[str, float, int]]:
    """Returns the further metrics of a runner, or of a trial with a budget in seconds."""
    metrics = [] if row["cpu_seconds"] is None else [("cpu_seconds", row["cpu_seconds"], 0)]
    if not problem["dim"] and problem["optimum"] and row["best_f"] is not None:
        metrics.append(("gap", float(gap_in_percent(row["best_f"], problem["optimum"])), 0))
    steps = (int(step) for step, _ in struct.iter_unpack("<2d", row["trace"]))
    times = (seconds for (seconds,) in struct.iter_unpack("<d", row["times"] or b""))
    return metrics + _some([("seconds_so_far", *pair) for pair in zip(times, steps, strict=False)])


def _trial(row: sqlite3.Row, reader: Reader) -> dict[str, Any]:
    problem = reader.metadata(row["problem"])
    params, tags = _shared_by_runs(reader, row["solver"], row["problem"], row["versions"])
    params = params | {key: str(row[key]) for key in _OWN_PARAMS}
    message = "antbench.message" if row["status"] == "ok" else "antbench.error"
    tags = tags | _as_tags(
        {"antbench.solver": row["label"], "antbench.node": row["node"], message: row["message"]}
    )
    has_front = "front" in problem
    for part, start in enumerate(range(0, 0 if has_front else len(row["x"]), LONGEST_VALUE)):
        tags["antbench.x" + (f".{part + 1}" if part else "")] = row["x"][
            start : start + LONGEST_VALUE
        ]
    metrics = [
        (key, row[key], 0)
        for key in _TRIAL_METRICS
        if row[key] is not None and row["status"] == "ok"
    ]
    if has_front and row["status"] == "ok":
        metrics = [(_OF_A_FRONT.get(key, key), value, step) for key, value, step in metrics]
        metrics.append(("front_size", len(row["designs"]) // (8 * problem["dim"]), 0))
    if row["constraint_evaluations"]:
        metrics.append(("constraint_evaluations", row["constraint_evaluations"], 0))
    if not row["budget"]:  # which only formats with the following columns can hold
        params["budget"] = f"{row['budget_seconds']:g}s" if row["budget_seconds"] else "none"
        tags |= _as_tags({f"antbench.{key}": row[key] or "" for key in ("processor", "ending")})
        metrics += _timing(row, problem)
    case = case_name(problem["name"], problem["dim"])
    instance = f" i{problem['instance']}" if problem["instance"] else ""
    return {
        "kind": "trial",
        "name": f"{case}{instance} #{row['run']}: {row['label']}",
        "status": "FINISHED" if row["status"] == "ok" else "FAILED",
        "start": int(1000 * (row["finished"] - row["seconds"])),
        "end": int(1000 * row["finished"]),
        "params": params,
        "tags": tags,
        "metrics": metrics + _curves(row["trace"], problem),
    }


def _summary_run(row: sqlite3.Row, experiment: str) -> dict[str, Any]:
    summary_run = json.loads(row["note"])
    status = summary_run.get("status", "FINISHED")
    headline = summary_run.get("headline", "")
    if headline and status == "KILLED":
        headline = _STOPPED
    links = summary_run.get("description", "")
    if "viewStateShareKey" in links:  # earlier releases linked to views that are no longer saved
        links = EXPERIMENT_LINKS
    description = f"{headline[:_LONGEST_HEADLINE]}\n\n{links}".strip()
    artifacts = None
    if row["active"] and (folder := summary_run.get("artifacts")):
        artifacts = Artifacts(folder=folder, absent=summary_run.get("absent", ()))
    metrics = [(safe_key(key), value, 0) for key, value in summary_run.get("metrics", {}).items()]
    tags = {
        "antbench.level": "overview" if row["active"] else "superseded",
        **summary_run.get("tags", {}),
    }
    return {
        "kind": summary_run["kind"],
        "name": summary_run["name"],
        "status": status,
        "start": max(1, int(1000 * (summary_run["time"] - summary_run.get("seconds", 0)))),
        "end": int(1000 * summary_run["time"]),
        "params": {safe_key(k): _text(v) for k, v in summary_run.get("params", {}).items()},
        "tags": _as_tags(tags),
        "metrics": metrics,
        "dropped": list(map(safe_key, summary_run.get("dropped", ()))),
        "description": _text(description.replace("EXPERIMENT_ID", experiment)),
        "artifacts": artifacts,
        "describes_experiment": bool(headline and row["active"]),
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
    fields = _trial(row, reader) if row["trial"] else _summary_run(row, experiment)
    kind = fields.pop("kind")
    name = _text(fields.pop("name"))[:250]
    origin = Origin.of(row["entry"], reader)
    tags = {
        KIND: kind if row["active"] else "superseded",
        OWNER: str(origin),
        NAME: name,
        **fields.pop("tags"),
    }
    record = RunRecord(
        origin=origin,
        parent=None if row["parent"] is None else Origin.of(row["parent"], reader),
        is_summary=not row["trial"],
        revised=bool(row["revised"]),
        tags=tags,
        **fields,
    )
    _leave_out_infinities(record)
    return record
