"""`antbench.status`: how far each sweep has got."""

from typing import Any

from antbench.execution.jobs import follow_job, job_record
from antbench.options.common import StorePath
from antbench.storage.reading import reading
from antbench.storage.store import Store
from antbench.tracking.state import TrackingState


def _local(store: Store, name: str | None) -> list[dict[str, Any]]:
    rows = []
    with reading(store) as reader:
        for sweep in [reader.sweep(name)] if name else reader.sweeps():
            done, failed = reader.progress(sweep)
            cursor = TrackingState.load(store, sweep.name).cursor
            rows.append(
                {
                    "name": sweep.name,
                    "kind": sweep.kind,
                    "planned": sweep.planned,
                    "done": done,
                    "failed": failed,
                    "mlflow_behind": reader.backlog(sweep, cursor),
                    "result": sweep.definition.get("best", ""),
                }
            )
    return rows


def status(name: str | None = None, *, store: StorePath = None) -> list[dict[str, Any]]:
    """How far sweeps and tuning jobs have got. It fetches the results of detached jobs that ended.

    Args:
        name: One sweep or job. Default: everything in the store.
        store: The folder of results. Default: $ANTBENCH_STORE, or ./antbench-store.

    Returns:
        For each: its `name` and `kind`; the trials `planned`, `done` and `failed` in its latest
        command; `mlflow_behind`, the runs that MLflow still lacks; and a tuning job's `result`. A
        detached job also has its `job` state and last `log` lines.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> antbench.status("first")[0]["done"]
    160
    """
    main = Store.at(store)
    jobs = {job_record(job)["name"]: job for job in main.job_stores()}
    only_jobs = name in jobs or (jobs and not main.ledger.exists())
    rows = [] if only_jobs else [row for row in _local(main, name) if row["name"] not in jobs]
    for job_name, job in jobs.items():
        if name in (None, job_name):
            state = follow_job(job)
            counts = _local(job, None) if job.ledger.exists() else []
            rows.append({"name": job_name, **(counts[0] if counts else {}), **state})
    return rows
