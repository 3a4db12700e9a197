"""MLflow keeps absolute paths, so a store that was moved would use the old one's artifacts."""

import sqlite3
from contextlib import closing

from antbench.storage.store import Store
from antbench.tracking.artifacts import location_for_runs


def follow_move(store: Store) -> None:
    """Points the store's own MLflow database at the artifacts that came along with it."""
    with closing(sqlite3.connect(store.mlflow_db, timeout=60)) as database, database:
        experiments = database.execute(
            "SELECT experiment_id, name, artifact_location FROM experiments"
        ).fetchall()
        for experiment, name, old in experiments:
            source = store.holding(name)
            if not source.artifact_folder(name).exists():
                continue
            new = location_for_runs(old, source, name)
            if old != new:
                database.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    (new, experiment),
                )
                database.execute(
                    "UPDATE runs SET artifact_uri = replace(artifact_uri, ?, ?) "
                    "WHERE experiment_id = ?",
                    (old, new, experiment),
                )
