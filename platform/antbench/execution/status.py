"""`antbench.status`: how far each sweep has got."""

from typing import Any

from antbench.execution.jobs import follow_job, job_record
from antbench.execution.standing import standings
from antbench.markup import Listing
from antbench.options.common import StorePath
from antbench.storage.store import Store

_AT_REST = {"running": False, "rate": None, "seconds_left": None}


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
    rows = [] if only_jobs else [row for row in standings(main, name) if row["name"] not in jobs]
    for job_name, job in jobs.items():
        if name in (None, job_name):
            state = follow_job(job)
            fetched = standings(job) if job.ledger.exists() else []
            rows.append({"name": job_name, **(fetched[0] if fetched else _AT_REST), **state})
    return Listing(rows)
