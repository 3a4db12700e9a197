"""Detached work: submitted through Ray's Jobs API, followed, and its results fetched."""

import base64
import io
import json
import logging
import shlex
import shutil
import tempfile
import time
import uuid
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from antbench.console import Ending, redact
from antbench.errors import PlatformError
from antbench.execution.environment import environment
from antbench.execution.job_entry import ARCHIVE_LINE
from antbench.execution.ray_session import QUIET_RAY, import_ray
from antbench.options.common import Placement
from antbench.storage.reading import reading
from antbench.storage.store import Store, file_name
from antbench.trials.versions import versions
from antbench_core.errors import InputError
from antbench_core.user_code.copying import dumps

_ENTRY = "python -m antbench.execution.job_entry"


@contextmanager
def _jobs_client(address: str) -> Iterator[Any]:
    ray = import_ray()
    from ray.job_submission import JobSubmissionClient

    logging.getLogger("ray").setLevel(logging.ERROR)
    logging.getLogger("ray.dashboard.modules.dashboard_sdk").setLevel(logging.ERROR)
    try:
        # The client prefers these variables to its argument.
        with environment({**QUIET_RAY, "RAY_ADDRESS": address, "RAY_API_SERVER_ADDRESS": address}):
            yield JobSubmissionClient(address)
    except ray.exceptions.AuthenticationError:
        raise InputError(
            f"the cluster at {address} refuses this client. Set RAY_AUTH_TOKEN to its token."
        ) from None
    except (OSError, RuntimeError) as error:
        raise PlatformError(f"the Jobs API at {address}: {str(error)[:300]}") from None


def job_record(job: Store) -> dict[str, Any]:
    if not job.job_record.exists():
        return {}
    return dict(json.loads(job.job_record.read_text(encoding="utf-8")))


def submit(name: str, work: Callable[[Placement], Ending], placement: Placement) -> str:
    """Runs `work` on the cluster's head, in a store there that the next submission resumes."""
    address = placement.cluster or ""
    if not address.startswith(("http://", "https://")):
        raise InputError("--detach needs the cluster's Jobs API, as in --address http://HEAD:8265.")
    if placement.tracking_uri and redact(placement.tracking_uri) != placement.tracking_uri:
        raise InputError(
            "Ray keeps what a job is sent, so it must hold no password. "
            "Set MLFLOW_TRACKING_URI on the head."
        )
    store = Store.at(placement.store)
    if store.ledger.exists():
        with reading(store) as reader:
            if any(sweep.name == name for sweep in reader.sweeps()):
                raise InputError(
                    f"the name {name!r} belongs to work that was not detached. Give another --name."
                )
    job = store.job_store(name)
    with (
        job.locked(f"submitting {name}"),
        _jobs_client(address) as client,
        tempfile.TemporaryDirectory() as folder,
    ):
        earlier = job_record(job)
        if earlier.get("address") == address and _is_running(client, earlier["id"]):
            raise InputError(f"the job {name!r} is still running. `antbench status` follows it.")
        remote = earlier.get("remote") or f"{file_name(name)}-{uuid.uuid4().hex[:8]}"
        Path(folder, "versions.json").write_text(json.dumps(versions()))
        Path(folder, "work.pickle").write_bytes(dumps((work, placement.placed(store=None))))
        identity = client.submit_job(
            entrypoint=f"{_ENTRY} run {shlex.quote(remote)}", runtime_env={"working_dir": folder}
        )
        job.job_record.write_text(
            json.dumps({"name": name, "address": address, "id": identity, "remote": remote})
        )
    return str(identity)


def _is_running(client: Any, identity: str) -> bool:
    return any(
        job.submission_id == identity and not job.status.is_terminal() for job in client.list_jobs()
    )


def _fetch(client: Any, job: Store, remote: str) -> None:
    """The Jobs API returns nothing but logs, so a second job prints the store's files."""
    identity = client.submit_job(entrypoint=f"{_ENTRY} pack {shlex.quote(remote)}")
    while not (state := client.get_job_status(identity)).is_terminal():
        time.sleep(0.5)
    log = client.get_job_logs(identity)
    client.delete_job(identity)
    if state != "SUCCEEDED":
        raise PlatformError(f"cannot fetch the results: {log.strip()[-300:]}")
    encoded = "".join(
        line.removeprefix(ARCHIVE_LINE)
        for line in log.splitlines()
        if line.startswith(ARCHIVE_LINE)
    )
    with zipfile.ZipFile(io.BytesIO(base64.b64decode(encoded))) as archive:
        for journal in job.folder.glob("ledger.db-*"):
            journal.unlink()
        shutil.rmtree(job.folder / "reports", ignore_errors=True)
        archive.extractall(job.folder)


def follow_job(job: Store) -> dict[str, str]:
    record = job_record(job)
    if "job" not in record:
        with _jobs_client(record["address"]) as client:
            state = client.get_job_status(record["id"])
            log = "\n".join(client.get_job_logs(record["id"]).strip().splitlines()[-5:])
            record |= {"job": state.value.lower(), "log": redact(log)}
            if state.is_terminal():
                with job.locked("fetching results"):
                    _fetch(client, job, record["remote"])
                    job.job_record.write_text(json.dumps(record))
    return {"job": record["job"], "log": record["log"]}
