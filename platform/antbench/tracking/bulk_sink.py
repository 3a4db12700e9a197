"""Writes many runs in one SQL transaction, straight into MLflow's tables.

No public call does that.

The tables are private to MLflow, so this is used only with the schema revision that it was tested
against.
"""

import math
import sys
from itertools import chain
from typing import Any

import sqlalchemy

from antbench.tracking.client_sink import cursor_tag
from antbench.tracking.records import RunRecord
from antbench_core.hashing import digest

KNOWN_REVISIONS = frozenset({"f4a9b2c7d1e6"})

_METRIC_COLUMNS = '"key", value, timestamp, step, is_nan, run_uuid'
_COLUMNS = {
    "runs": "run_uuid, name, source_type, source_name, entry_point_name, user_id, status, "
    "start_time, "
    "end_time, "
    "source_version, lifecycle_stage, artifact_uri, experiment_id",
    "params": '"key", value, run_uuid',
    "tags": '"key", value, run_uuid',
    "metrics": _METRIC_COLUMNS,
    "latest_metrics": _METRIC_COLUMNS,
}
_ROWS_PER_STATEMENT = 200
_ANALYZE_EVERY = 20_000


def open_database(uri: str) -> Any | None:
    """A connection, if the URI names a database that can be written in bulk."""
    if not uri.startswith(("sqlite", "postgresql")):
        return None
    is_sqlite = uri.startswith("sqlite")
    engine = sqlalchemy.create_engine(
        uri, connect_args={"timeout": 60} if is_sqlite else {}, poolclass=sqlalchemy.NullPool
    )
    connection = engine.connect()
    if (
        connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        not in KNOWN_REVISIONS
    ):
        connection.close()
        return None
    if is_sqlite:
        connection.exec_driver_sql("PRAGMA cache_size = -64000")
    connection.commit()
    return connection


def _stored(value: float) -> tuple[float, bool]:
    """As MLflow stores NaN and the infinities."""
    if math.isfinite(value):
        return float(value), False
    return (0.0, True) if math.isnan(value) else (math.copysign(sys.float_info.max, value), False)


class BulkSink:
    batch_size = 1000

    def __init__(self, connection: Any, experiment: Any, store_id: str) -> None:
        self.connection = connection
        self.experiment = experiment
        self.store_id = store_id
        self.mark = "?" if connection.dialect.name == "sqlite" else "%s"
        self.prefix = digest(store_id, experiment.experiment_id, experiment.creation_time)[:20]
        self.unanalyzed = 0

    def run_id(self, entry: int) -> str:
        """Rising ids keep the inserts at one end of each index."""
        return f"{self.prefix}{entry:012x}"

    def _execute(self, statement: str, *arguments: object) -> Any:
        return self.connection.exec_driver_sql(statement.replace("?", self.mark), arguments)

    def _remove(self, run_ids: list[str]) -> None:
        """Tags that users added in the dashboard stay."""
        among = f"run_uuid IN ({', '.join('?' * len(run_ids))})"
        for table in ("params", "metrics", "latest_metrics"):
            self._execute(f"DELETE FROM {table} WHERE {among}", *run_ids)
        self._execute(
            f"DELETE FROM tags WHERE {among} AND substr(\"key\", 1, 9) = 'antbench.'", *run_ids
        )

    def _rows(self, records: list[RunRecord]) -> dict[str, list[tuple[object, ...]]]:
        rows: dict[str, list[tuple[object, ...]]] = {table: [] for table in _COLUMNS}
        location = self.experiment.artifact_location.rstrip("/")
        experiment = int(self.experiment.experiment_id)
        for record in records:
            run = self.run_id(record.entry)
            rows["runs"].append(
                (
                    run,
                    record.name,
                    "UNKNOWN",
                    "",
                    "",
                    "unknown",
                    record.status,
                    record.start,
                    record.end,
                    "",
                    "active",
                    f"{location}/{run}/artifacts",
                    experiment,
                )
            )
            rows["params"] += [(key, value, run) for key, value in record.params.items()]
            rows["tags"] += [(key, value, run) for key, value in record.tags_in(run).items()]
            if record.parent is not None:
                rows["tags"].append(("mlflow.parentRunId", self.run_id(record.parent), run))
            latest = {}
            for key, value, step in record.metrics:
                number, is_nan = _stored(value)
                latest[key] = (key, number, record.end, step, is_nan, run)
                rows["metrics"].append(latest[key])
            rows["latest_metrics"] += latest.values()
        return rows

    def write(self, records: list[RunRecord]) -> None:
        self._remove([self.run_id(record.entry) for record in records])
        on_conflict = {
            "runs": "ON CONFLICT (run_uuid) DO UPDATE SET name = excluded.name, "
            "status = excluded.status, "
            "start_time = excluded.start_time, end_time = excluded.end_time",
            "tags": 'ON CONFLICT ("key", run_uuid) DO UPDATE SET value = excluded.value',
        }
        for table, rows in self._rows(records).items():
            for start in range(0, len(rows), _ROWS_PER_STATEMENT):
                chunk = rows[start : start + _ROWS_PER_STATEMENT]
                values = ", ".join([f"({', '.join('?' * len(chunk[0]))})"] * len(chunk))
                statement = (
                    f"INSERT INTO {table} ({_COLUMNS[table]}) VALUES {values} "
                    f"{on_conflict.get(table, '')}"
                )
                self._execute(statement, *chain.from_iterable(chunk))
        self.connection.commit()
        self.unanalyzed += len(records)
        if self.unanalyzed >= _ANALYZE_EVERY:
            self.finish()

    def advance(self, cursor: int) -> None:
        self._execute(
            """INSERT INTO experiment_tags ("key", value, experiment_id) VALUES (?, ?, ?)
               ON CONFLICT ("key", experiment_id) DO UPDATE SET value = excluded.value""",
            cursor_tag(self.store_id),
            str(cursor),
            int(self.experiment.experiment_id),
        )
        self.connection.commit()

    def finish(self) -> None:
        """Without fresh statistics, the database reads a whole metric to find one run's curve."""
        if self.unanalyzed:
            if self.mark == "?":
                self._execute("PRAGMA analysis_limit = 2000")
            for table in _COLUMNS:
                self._execute(f"ANALYZE {table}")
            self.connection.commit()
            self.unanalyzed = 0
