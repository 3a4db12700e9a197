"""Experiments, straight in MLflow's tables.

The tables are private to MLflow, so this is used only with a schema revision that it was tested
against.
"""

import time
from collections.abc import Mapping

from antbench.tracking.backend import Experiment
from antbench.tracking.bulk_sink import BulkSink
from antbench.tracking.sql import Sql

KNOWN_REVISIONS = frozenset({"f4a9b2c7d1e6"})

_TAGS = 'experiment_tags ("key", value, experiment_id)'


def is_known(sql: Sql) -> bool:
    revisions = sql.rows("SELECT version_num FROM alembic_version")
    return any(revision in KNOWN_REVISIONS for (revision,) in revisions)


class BulkBackend:
    is_served = False

    def __init__(self, sql: Sql, uri: str) -> None:
        self._sql = sql
        self._uri = uri

    def _tags(self, experiment: int) -> dict[str, str]:
        query = 'SELECT "key", value FROM experiment_tags WHERE experiment_id = ?'
        return dict(self._sql.rows(query, experiment))

    def experiments(self, name: str) -> list[Experiment]:
        query = """SELECT experiment_id, name, lifecycle_stage, creation_time, artifact_location
                   FROM experiments WHERE workspace = 'default' AND substr(name, 1, ?) = ?
                   ORDER BY experiment_id"""
        found = self._sql.rows(query, len(name), name)
        return [
            Experiment(
                id=str(identity),
                name=full_name,
                is_deleted=stage != "active",
                created=created,
                artifact_location=location or "",
                tags=self._tags(identity),
            )
            for identity, full_name, stage, created, location in found
        ]

    def create_experiment(self, name: str, location: str, tags: Mapping[str, str]) -> None:
        now = int(1000 * time.time())
        insert = """INSERT INTO experiments
                        (name, artifact_location, lifecycle_stage, creation_time, last_update_time)
                    VALUES (?, ?, 'active', ?, ?) RETURNING experiment_id"""
        with self._sql.transaction():
            ((identity,),) = self._sql.execute(insert, name, location, now, now)
            self._sql.insert(_TAGS, [(key, value, identity) for key, value in tags.items()])

    def tag_experiment(self, experiment: Experiment, key: str, value: str) -> None:
        replace = 'ON CONFLICT ("key", experiment_id) DO UPDATE SET value = excluded.value'
        with self._sql.transaction():
            self._sql.insert(_TAGS, [(key, value, int(experiment.id))], replace)

    def sink(self, experiment: Experiment, store_id: str, location: str) -> BulkSink:
        return BulkSink(self._sql, self._uri, experiment, store_id=store_id, location=location)
