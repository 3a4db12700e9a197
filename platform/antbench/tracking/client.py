"""Writes through MLflow's public client, which works with any store and any version."""

import math
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag, ViewType
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from antbench.tracking.backend import Experiment, Overtaken, TagChange
from antbench.tracking.records import NAME, OUR_TAGS, OWNER, PARENT, Origin, RunRecord


def _all_pages(search: Callable[..., Any]) -> Iterator[Any]:
    page = search()
    yield from page
    while page.token:
        page = search(page_token=page.token)
        yield from page


class ClientSink:
    batch_size = 20

    def __init__(self, client: Any, experiment: Experiment, store_id: str) -> None:
        self._client = client
        self._experiment = experiment.id
        self._store_id = store_id
        self._unsure = True  # the last writer may have died part-way through a batch
        self._parents: dict[Origin, str] = {}

    def _existing(self, origin: Origin) -> Any | None:
        condition = f"tags.`{OWNER}` = '{origin}'"
        runs = self._client.search_runs([self._experiment], condition, ViewType.ALL)
        return min(runs, key=lambda run: run.info.lifecycle_stage != "active", default=None)

    def find(self, origin: Origin) -> str | None:
        run = self._existing(origin)
        return run.info.run_id if run and run.info.lifecycle_stage == "active" else None

    def runs(self) -> Iterator[tuple[str, str]]:
        condition = f"tags.`{OWNER}` LIKE '{self._store_id}-%'"
        for run in _all_pages(partial(self._client.search_runs, [self._experiment], condition)):
            yield run.data.tags[OWNER], run.info.run_id

    def _parent_id(self, origin: Origin) -> str:
        """Makes the parent if need be, since a trial may come before its summary run."""
        if origin not in self._parents:
            tags = {OWNER: str(origin), NAME: "candidate"}
            run = self._existing(origin) or self._client.create_run(self._experiment, tags=tags)
            self._parents[origin] = run.info.run_id
        return self._parents[origin]

    def _run_for(self, record: RunRecord) -> Any | None:
        """None for a trial that the user deleted."""
        may_exist = self._unsure or record.revised or record.is_summary
        run = self._existing(record.origin) if may_exist else None
        if run is None:
            first_tags = {key: record.tags[key] for key in (OWNER, NAME)}
            return self._client.create_run(self._experiment, record.start, first_tags)
        if run.info.lifecycle_stage != "active":
            if not record.is_summary:
                return None
            self._client.restore_run(run.info.run_id)
        return run

    def _metrics(self, record: RunRecord, run: Any) -> list[Any]:
        """MLflow shows the value with the latest timestamp, and can delete none."""
        moment = record.end
        if record.is_summary and run.data.metrics:
            moment = max(moment + 1, math.ceil(1000 * time.time()))
        gone = [(key, math.nan, 0) for key in record.dropped if key in run.data.metrics]
        return [
            Metric(key, float(value), moment, step) for key, value, step in record.metrics + gone
        ]

    def _write(self, record: RunRecord) -> None:
        if (run := self._run_for(record)) is None:
            return
        run_id = run.info.run_id
        tags = record.tags_over(run.data.tags, run_id)
        if record.parent:
            tags[PARENT] = self._parent_id(record.parent)
        for key in run.data.tags.keys() - tags.keys():
            if key.startswith(OUR_TAGS):
                self._client.delete_tag(run_id, key)
        self._client.log_batch(
            run_id,
            self._metrics(record, run),
            [Param(*item) for item in record.params.items() if item[0] not in run.data.params],
            [RunTag(*item) for item in tags.items()],
        )
        end = run.info.start_time + record.end - record.start  # a start cannot be changed
        self._client.set_terminated(run_id, record.status, end)

    def write(self, records: Sequence[RunRecord], cursor: TagChange) -> None:
        if self._client.get_experiment(self._experiment).tags.get(cursor.key) != cursor.old:
            raise Overtaken
        for record in records:
            self._write(record)
        self._client.set_experiment_tag(self._experiment, cursor.key, cursor.new)
        self._unsure = self._unsure and cursor.old == cursor.new

    def tag(self, run_id: str, tags: Mapping[str, str]) -> None:
        self._client.log_batch(run_id, tags=[RunTag(*item) for item in tags.items()])

    def upload(self, run_id: str, folder: Path) -> None:
        self._client.log_artifacts(run_id, str(folder))

    def remove(self, run_id: str, artifacts: Sequence[str]) -> None:
        folders = {artifact.rpartition("/")[0] or None for artifact in artifacts}
        present = [item for path in folders for item in self._client.list_artifacts(run_id, path)]
        for path in {item.path for item in present}.intersection(artifacts):
            location = self._client.get_run(run_id).info.artifact_uri
            get_artifact_repository(location, self._client.tracking_uri).delete_artifacts(path)

    def finish(self) -> None:
        pass


class ClientBackend:
    """Reaches MLflow through its public client. It is a `Backend`."""

    def __init__(self, uri: str, *, is_served: bool = False) -> None:
        self.client = MlflowClient(uri)
        self.is_served = is_served

    def experiments(self, name: str) -> list[Experiment]:
        plain_start = re.split(r"""['"\\%\[]""", name)[0]  # MLflow's filters have no escapes
        condition = f"name LIKE '{plain_start}%'"
        search = partial(self.client.search_experiments, ViewType.ALL, filter_string=condition)
        return [
            Experiment(
                id=found.experiment_id,
                name=found.name,
                is_deleted=found.lifecycle_stage != "active",
                created=found.creation_time,
                artifact_location=found.artifact_location,
                tags=found.tags,
            )
            for found in _all_pages(search)
        ]

    def create_experiment(self, name: str, location: str, tags: Mapping[str, str]) -> None:
        self.client.create_experiment(name, None if self.is_served else location, dict(tags))

    def tag_experiment(self, experiment: Experiment, key: str, value: str) -> None:
        self.client.set_experiment_tag(experiment.id, key, value)

    def rename_experiment(self, experiment: Experiment, name: str) -> None:
        if experiment.is_deleted:
            self.restore_experiment(experiment)
        self.client.rename_experiment(experiment.id, name)

    def restore_experiment(self, experiment: Experiment) -> None:
        self.client.restore_experiment(experiment.id)

    def delete_experiment(self, experiment: Experiment) -> None:
        """The client can only mark it as deleted. `mlflow gc` removes it."""
        self.rename_experiment(experiment, f"deleted {experiment.id}: {experiment.name}")
        self.client.delete_experiment(experiment.id)

    def close(self) -> None:
        pass

    def sink(self, experiment: Experiment, store_id: str, location: str) -> ClientSink:
        """The client cannot choose where a run's artifacts go."""
        return ClientSink(self.client, experiment, store_id)
