"""`antbench status`: how far each sweep has got."""

import json
from typing import Any

from antbench.execution.jobs import follow_job
from antbench.storage.reading import reading
from antbench.storage.store import Store, StorePath
from antbench.tracking.state import TrackingState


def _local(store: Store, name: str | None) -> list[dict[str, Any]]:
    with reading(store) as reader:
        rows = []
        for sweep in [reader.sweep(name)] if name else reader.sweeps():
            done, failed = reader.counts(sweep)
            behind = reader.backlog(sweep, TrackingState.load(store, sweep.name).cursor)
            rows.append(
                {"name": sweep.name, "kind": sweep.kind, "planned": sweep.planned, "done": done, "failed": failed,
                 "mlflow_behind": behind, "result": sweep.definition.get("best", "")}
            )  # fmt: skip
    return rows


def status(name: str | None = None, *, store: StorePath = None) -> list[dict[str, Any]]:
    """For each sweep or tuning job: trials planned, done and failed, and the runs that MLflow still lacks.

    A detached job also has its `job` state and last `log` lines, and its results are fetched once it has ended.
    """
    main = Store.at(store)
    jobs = {json.loads(job.job_record.read_text(encoding="utf-8"))["name"]: job for job in main.job_stores()}
    rows = [] if name in jobs or (jobs and not main.ledger.exists()) else _local(main, name)
    rows = [row for row in rows if row["name"] not in jobs]
    for job_name, job in jobs.items():
        if name in (None, job_name):
            state = follow_job(job)
            counts = _local(job, None) if job.ledger.exists() else []
            rows.append({"name": job_name, **(counts[0] if counts else {}), **state})
    return rows
