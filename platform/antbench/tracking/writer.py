"""The process that copies the ledger to MLflow: `python -m antbench.tracking.writer STORE`.

Each line on stdin is the JSON name of a sweep to follow. `null` means "catch up, then exit". If
stdin just closes, the driver is gone and so is this process. The tracking URI comes in the
environment, where `ps` does not show it.
"""

import fcntl
import json
import os
import sqlite3
import sys
import threading
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from antbench.console import redact
from antbench.storage.reading import Reader, Sweep, reading
from antbench.storage.store import Store
from antbench.tracking.moving import follow_move
from antbench.tracking.records import run_record
from antbench.tracking.state import TrackingState
from antbench.tracking.views import view_tags

FINAL_ATTEMPTS = 2


def create_database(store: Store) -> None:
    """Built aside and moved in: MLflow cannot open a database whose creation was cut short."""
    from mlflow import MlflowClient

    draft = store.folder / "mlflow-draft.db"
    for leftover in store.folder.glob(f"{draft.name}*"):
        leftover.unlink()
    MlflowClient(store.sqlite_uri(draft.name)).search_experiments(max_results=1)
    draft.replace(store.mlflow_db)
    with closing(sqlite3.connect(store.mlflow_db)) as database:
        database.execute("PRAGMA journal_mode = WAL")  # the dashboard reads while we write


class Writer:
    def __init__(self, store: Store, uri: str) -> None:
        self.store = store
        self.uri = uri
        self.client: Any = None
        self.sinks: dict[str, Any] = {}
        self.states: dict[str, TrackingState] = {}

    def _connect(self) -> None:
        import sqlalchemy
        from mlflow import MlflowClient

        if self.uri.startswith(("postgresql", "mysql", "mssql")):
            # MLflow would retry for minutes without a word, even a wrong password.
            sqlalchemy.create_engine(self.uri, poolclass=sqlalchemy.NullPool).connect().close()
        elif self.uri == self.store.mlflow_uri:
            if self.store.mlflow_db.exists():
                follow_move(self.store)
            else:
                create_database(self.store)
        self.client = MlflowClient(self.uri)

    def _open(self, name: str, store_id: str) -> None:
        from antbench.tracking.bulk_sink import BulkSink, open_database
        from antbench.tracking.client_sink import ClientSink, cursor_tag

        if self.client is None:
            self._connect()
        experiment = self.client.get_experiment_by_name(name)
        if experiment is None:
            served = self.uri.startswith(("http", "databricks"))
            location = None if served else self.store.artifact_folder(name).as_uri()
            tags = {"mlflow.experimentKind": "custom_model_development"}
            experiment = self.client.get_experiment(
                self.client.create_experiment(name, location, tags)
            )
        if experiment.lifecycle_stage != "active":
            raise RuntimeError(
                f"the experiment {name!r} was deleted in MLflow; restore it there, "
                "or use another name"
            )
        for key, value in view_tags().items():
            if key not in experiment.tags:  # the experiment may be the user's own
                self.client.set_experiment_tag(experiment.experiment_id, key, value)
        database = open_database(self.uri)
        if database:
            self.sinks[name] = BulkSink(database, experiment, store_id)
        else:
            self.sinks[name] = ClientSink(self.client, experiment, store_id)
        cursor = int(experiment.tags.get(cursor_tag(store_id), 0))
        self.states[name] = TrackingState(redact(self.uri), experiment.experiment_id, cursor)
        self.states[name].save(self.store, name)

    def copy_batch(self, reader: Reader, sweep: Sweep) -> bool:
        """Returns whether more may be waiting. Writing a batch twice does no harm."""
        store_id = reader.store_id
        if sweep.name not in self.sinks:
            self._open(sweep.name, store_id)
        sink = self.sinks[sweep.name]
        state = self.states[sweep.name]
        rows = reader.changes(sweep, state.cursor, sink.batch_size)
        if rows:
            records = [run_record(row, reader, store_id, state.experiment) for row in rows]
            sink.write(records)
            for record in records:
                if record.artifacts and (self.store.folder / record.artifacts).is_dir():
                    self.client.log_artifacts(
                        sink.run_id(record.entry), str(self.store.folder / record.artifacts)
                    )
            state.cursor = rows[-1]["sequence"]
            sink.advance(state.cursor)
            state.save(self.store, sweep.name)
        return bool(len(rows) == sink.batch_size)

    def forget(self, name: str, error: Exception) -> None:
        self.sinks.pop(name, None)
        state = self.states.setdefault(name, TrackingState(redact(self.uri)))
        state.error = redact(" ".join(f"{type(error).__name__}: {error}".split()))[:400]
        state.save(self.store, name)


def _listen(names: list[str], finishing: threading.Event) -> None:
    for line in sys.stdin:
        if (name := json.loads(line)) is None:
            finishing.set()
        else:
            names.append(name)
    os._exit(1)


def main() -> int:
    store = Store(Path(sys.argv[1]))
    names: list[str] = []
    finishing = threading.Event()
    threading.Thread(target=_listen, args=(names, finishing), daemon=True).start()
    writer = Writer(store, os.environ["MLFLOW_TRACKING_URI"])
    attempts = 0
    with (store.folder / "writer.lock").open("a") as lock, reading(store) as reader:
        fcntl.flock(lock, fcntl.LOCK_EX)  # a killed driver's writer may take a moment to go
        while attempts < FINAL_ATTEMPTS:
            last_round = finishing.is_set()
            more = False
            failed = False
            for sweep in (sweep for sweep in reader.sweeps() if sweep.name in names):
                try:
                    more |= writer.copy_batch(reader, sweep)
                except Exception as error:
                    writer.forget(sweep.name, error)
                    failed = True
            if failed and not more:
                attempts += last_round
                if last_round:
                    time.sleep(0.5)
                else:
                    finishing.wait(2)
            elif last_round and not more:
                for sink in writer.sinks.values():
                    sink.finish()
                return 0
            elif not more:
                finishing.wait(0.3)
    return 1


if __name__ == "__main__":
    os._exit(main())  # an orderly shutdown would wait for the thread that reads stdin
