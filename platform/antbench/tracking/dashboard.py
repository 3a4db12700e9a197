"""MLflow's server with antbench's pages: catching it up, and starting it."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from antbench.console import redact, say
from antbench.errors import PlatformError
from antbench.storage.ledger import SweepLedger
from antbench.storage.reader import Sweep, reading
from antbench.storage.store import Store
from antbench.tracking.links import server_address, summary_runs_page
from antbench.tracking.state import TrackingState
from antbench.tracking.store_database import QUIET_MLFLOW, prepare_database
from antbench.tracking.sync_process import SyncProcess
from antbench_core.errors import InputError

# With one worker and no jobs, the server takes a sixth of the memory and of the time to start.
_LEAN = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
_SERVER = ["-P", "-m", "mlflow", "server", "--app-name", "antbench", "--workers", "1"]
_SECONDS_FOR_AN_EXPERIMENT = 30.0


def _abandoned(store: Store, names: Collection[str]) -> list[Sweep]:
    """Of those idle sweeps, the ones whose command was killed while their summary said running."""
    with reading(store) as reader:
        sweeps = [sweep for sweep in reader.sweeps() if sweep.name in names]
        return [sweep for sweep in sweeps if reader.running_summary_runs(sweep.id)]


def copy_to_mlflow(source: Store, names: list[str], uri: str, *, main: Store, quiet: bool) -> bool:
    """Returns whether MLflow has caught up with those idle sweeps."""
    sync_process = SyncProcess(source, uri, quiet=quiet, main=main)
    with source.locked("sync", *names), sync_process:
        for sweep in _abandoned(source, names):
            with closing(SweepLedger(source, sweep.name, sweep.kind)) as ledger:
                ledger.stop_summary_runs(has_died=True)
        for name in names:
            sync_process.follow(name)
    return sync_process.caught_up


def stored_name(store: Store, name: str) -> str:
    """Returns the name as the store spells it. Raises `InputError` if it has nothing like it."""
    source = store.holding(name)
    if source.is_running(name) or (source != store and not source.ledger.exists()):
        return name  # it may not have reached the ledger yet
    with reading(source) as reader:
        return reader.sweep(name).name


def mark_dead_in_mlflow(store: Store, uri: str) -> None:
    """A command that was killed could not tell MLflow, which still shows it as running."""
    for source in store.with_job_stores():
        if not (source.ledger.exists() and os.access(source.folder, os.W_OK)):
            continue
        with reading(source) as reader:
            names = [sweep.name for sweep in reader.sweeps()]
        sent = [name for name in names if TrackingState.load(source, name).target == redact(uri)]
        dead = [item.name for item in _abandoned(source, sent) if not source.is_running(item.name)]
        with suppress(InputError):  # it has just been resumed
            if dead:
                copy_to_mlflow(source, dead, uri, main=store, quiet=False)


def link_on_server(store: Store, name: str | None, uri: str) -> str:
    """Returns the address of the named sweep's runs on a tracking server, or of the latest's."""
    if name is None and store.ledger.exists():
        with reading(store) as reader:
            name = next((sweep.name for sweep in reversed(reader.sweeps())), None)
    page = "#/experiments"
    if name is not None:
        source = store.holding(name)
        deadline = time.monotonic() + _SECONDS_FOR_AN_EXPERIMENT
        while not (experiment := TrackingState.load(source, name).experiment):
            if not source.is_running(name) or time.monotonic() > deadline:
                command = store.command("sync", tracking_uri=uri)
                say(f"{name} is not in MLflow. Unless its tracking is off, `{command}` copies it.")
                break
            time.sleep(0.2)
        page = summary_runs_page(experiment) if experiment else page
    return f"{server_address(uri)}/{page}"


def _free_port(wanted: int | None) -> int:
    for port in (5000, 0) if wanted is None else (wanted,):
        with suppress(OSError, OverflowError), socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    raise InputError(f"port {wanted} is not free. Give another --port.")


def _answers(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=30) as connection:
        connection.sendall(f"GET /health HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode())
        return b" 200 " in connection.recv(100)
    return False


def _own_database(store: Store, stack: ExitStack) -> str:
    """Returns its URI. For a store that cannot be written, the server gets a copy."""
    if not (store.mlflow_db.exists() or store.ledger.exists() or store.job_stores()):
        raise InputError(f"there are no results in {store.folder}. Run a sweep, or give --store.")
    if not os.access(store.folder, os.W_OK):
        original = store.mlflow_db
        store = Store(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        for path in original.parent.glob(f"{original.name}*"):
            shutil.copyfile(path, store.folder / path.name)
    if notice := prepare_database(store):
        say(notice)
    return store.mlflow_uri


@contextmanager
def serve(
    store: Store, uri: str, port: int | None
) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """Yields the address of MLflow's server, on loopback, and its process."""
    with ExitStack() as stack:
        backend = _own_database(store, stack) if uri == store.mlflow_uri else uri
        port = _free_port(port)
        store.folder.mkdir(parents=True, exist_ok=True)
        variables = {"MLFLOW_BACKEND_STORE_URI": backend, "ANTBENCH_STORE": str(store.folder)}
        server = subprocess.Popen(
            [sys.executable, *_SERVER, "--host", "127.0.0.1", "--port", str(port)],
            env={**os.environ, **QUIET_MLFLOW, **_LEAN, **variables},
            cwd=store.folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            while not _answers(port):
                if server.poll() is not None:
                    raise PlatformError(
                        f"MLflow's server did not start on {redact(uri)}. "
                        f"`{store.command('sync', tracking_uri=uri)}` tests the connection. After "
                        "an update of antbench's source, install it again for its plug-in."
                    )
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}", server
        finally:
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)  # the group that we started; it only reads
            server.wait()
