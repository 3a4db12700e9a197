"""`antbench.status`: how far each sweep and tuning job has got."""

from typing import Any

from antbench.config.common import StorePath
from antbench.execution.ray.jobs import follow_job, job_record
from antbench.markup import Listing
from antbench.storage.reader import Reader, Sweep, reading
from antbench.storage.store import Store, load_pace
from antbench.tracking.state import TrackingState

_AT_REST = {"running": False, "rate": None, "seconds_left": None}


def _status_of(store: Store, reader: Reader, sweep: Sweep) -> dict[str, Any]:
    done, failed = reader.progress(sweep)
    pace = load_pace(store, sweep.name)
    return {
        "name": sweep.name,
        "kind": sweep.kind,
        "planned": sweep.planned,
        "done": done,
        "failed": failed,
        "mlflow_behind": TrackingState.load(store, sweep.name).behind(reader, sweep),
        "result": sweep.definition.get("best", ""),
        "running": pace is not None,
        "rate": pace.rate if pace else None,
        "seconds_left": pace.time_left(sweep.planned - done - failed) if pace else None,
    }


def local_status(store: Store, name: str | None = None) -> list[dict[str, Any]]:
    with reading(store) as reader:
        sweeps = [reader.sweep(name)] if name else reader.sweeps()
        return [_status_of(store, reader, sweep) for sweep in sweeps]


def status(name: str | None = None, *, store: StorePath = None) -> list[dict[str, Any]]:
    """How far sweeps and tuning jobs have got. It fetches the results of detached jobs that ended.

    Args:
        name: One sweep or job. Default: everything in the store.
        store: The folder of results. Default: $ANTBENCH_STORE, or ./antbench-store.

    Returns:
        For each: its `name` and `kind`; the trials `planned`, `done` and `failed` in its latest
        command; `mlflow_behind`, the runs that MLflow still lacks; a tuning job's `result`; and
        whether it is `running`, with its `rate` in trials a second and its `seconds_left`, which
        are None until they are known. A detached job also has its `job` state and last `log` lines.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> antbench.status("first")[0]["done"]
    160
    """
    main = Store.at(store)
    jobs = {job_record(job)["name"]: job for job in main.job_stores()}
    only_jobs = name in jobs or (jobs and not main.ledger.exists())
    rows = [] if only_jobs else [row for row in local_status(main, name) if row["name"] not in jobs]
    for job_name, job in jobs.items():
        if name in (None, job_name):
            state = follow_job(job)
            fetched = local_status(job) if job.ledger.exists() else []
            rows.append({"name": job_name, **(fetched[0] if fetched else _AT_REST), **state})
    return Listing(rows)
