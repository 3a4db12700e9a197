"""The MLflow database inside a store: making it, and keeping it in step with MLflow.

MLflow takes seconds to load and to make its tables, so an empty database is kept in the cache.
"""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib import metadata
from pathlib import Path

from antbench.errors import PlatformError
from antbench.storage.locks import waiting_for
from antbench.storage.store import Store
from antbench.tracking.moving import follow_move
from antbench_core.cache import cache_folder

QUIET_MLFLOW = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
_MAKE_TABLES = "import mlflow, sys; mlflow.MlflowClient(sys.argv[1]).search_experiments()"


def _new_draft(folder: Path) -> Path:
    """MLflow cannot open a database whose making or migration was cut short."""
    for leftover in folder.glob("mlflow-draft.db*"):
        leftover.unlink()
    return folder / "mlflow-draft.db"


def _run_mlflow(arguments: list[str], draft: Path) -> None:
    done = subprocess.run(
        [sys.executable, "-P", *arguments, Store(draft.parent).sqlite_uri(draft.name)],
        env={**os.environ, **QUIET_MLFLOW},
        cwd=draft.parent,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise PlatformError(f"MLflow cannot prepare its database in {draft.parent}: {cause}")


def _empty_database() -> Path:
    folder = cache_folder(f"mlflow-{metadata.version('mlflow')}")
    empty = folder / "empty.db"
    if not empty.exists():
        with waiting_for(folder / "lock"):
            if not empty.exists():
                draft = _new_draft(folder)
                _run_mlflow(["-c", _MAKE_TABLES], draft)
                draft.replace(empty)
    return empty


def _revision(path: Path) -> str:
    with closing(sqlite3.connect(path, timeout=60)) as database:
        return str(database.execute("SELECT version_num FROM alembic_version").fetchone()[0])


def _copy(source: Path, target: Path) -> None:
    """Whole or not at all, and safe while a dashboard reads either."""
    with (
        closing(sqlite3.connect(source, timeout=60)) as reading,
        closing(sqlite3.connect(target, timeout=60)) as writing,
    ):
        reading.backup(writing)


def _create(store: Store) -> None:
    draft = _new_draft(store.folder)
    shutil.copyfile(_empty_database(), draft)
    with closing(sqlite3.connect(draft)) as database:
        with database:
            of_default = (store.folder / "mlruns" / "0").as_uri()
            database.execute("UPDATE experiments SET artifact_location = ?", (of_default,))
        database.execute("PRAGMA journal_mode = WAL")  # the dashboard reads while we write
    for journal in store.folder.glob("mlflow.db-*"):  # of a database that was deleted
        journal.unlink()
    draft.replace(store.mlflow_db)


def _migrate(store: Store) -> Path:
    kept = store.folder / f"mlflow-{_revision(store.mlflow_db)}.db"
    draft = _new_draft(store.folder)
    _copy(store.mlflow_db, draft)
    _run_mlflow(["-m", "mlflow", "db", "upgrade"], draft)
    _copy(store.mlflow_db, kept)
    _copy(draft, store.mlflow_db)
    draft.unlink()
    return kept


def prepare_database(store: Store) -> str | None:
    """Returns what the user should be told, if anything."""
    notice = None
    with waiting_for(store.folder / "mlflow.lock"):
        if not store.mlflow_db.exists():
            _create(store)
        elif _revision(store.mlflow_db) != _revision(_empty_database()):
            kept = _migrate(store)
            notice = f"mlflow.db was migrated for this MLflow. It is kept as it was in {kept}."
        follow_move(store)
    return notice
