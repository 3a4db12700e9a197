"""Writes runs through MLflow's public client, which works with any store and any version."""

from typing import Any

from mlflow.entities import Metric, Param, RunTag

from antbench.tracking.records import OWNER, RunRecord


def cursor_tag(store_id: str) -> str:
    """The experiment's tag that says how far into the ledger it has been written.

    A new database starts over.
    """
    return f"antbench.cursor.{store_id}"


class ClientSink:
    batch_size = 20

    def __init__(self, client: Any, experiment: Any, store_id: str) -> None:
        self.client = client
        self.experiment = experiment.experiment_id
        self.store_id = store_id
        self.unsure = True  # the last writer may have died part-way through a batch
        self.notes: dict[int, str] = {}

    def _existing(self, entry: int) -> list[str]:
        runs = self.client.search_runs(
            [self.experiment], f"tags.`{OWNER}` = '{self.store_id}-{entry}'"
        )
        return [run.info.run_id for run in runs]

    def run_id(self, entry: int, record: RunRecord | None = None) -> str:
        """A note keeps its run, since others point at it.

        A trial may name it before it is written.
        """
        if entry not in self.notes:
            tags = {OWNER: f"{self.store_id}-{entry}"}
            start = record.start if record else None
            found = self._existing(entry)
            if not found:
                found = [self.client.create_run(self.experiment, start, tags).info.run_id]
            self.notes[entry] = found[0]
        return self.notes[entry]

    def _write(self, record: RunRecord) -> None:
        tags = dict(record.tags)
        if record.parent is not None:
            tags["mlflow.parentRunId"] = self.run_id(record.parent)
        if record.is_note:
            run_id = self.run_id(record.entry, record)
            tags = record.tags_in(run_id)
        else:
            for stale in self._existing(record.entry) if self.unsure or record.revised else ():
                self.client.delete_run(stale)
            first_tags = {key: tags[key] for key in (OWNER, "mlflow.runName")}
            run_id = self.client.create_run(self.experiment, record.start, first_tags).info.run_id
        self.client.log_batch(
            run_id,
            [Metric(key, float(value), record.end, step) for key, value, step in record.metrics],
            [Param(key, value) for key, value in record.params.items()],
            [RunTag(key, value) for key, value in tags.items()],
        )
        self.client.set_terminated(run_id, record.status, record.end)

    def write(self, records: list[RunRecord]) -> None:
        for record in records:
            self._write(record)
        self.unsure = False

    def advance(self, cursor: int) -> None:
        self.client.set_experiment_tag(self.experiment, cursor_tag(self.store_id), str(cursor))

    def finish(self) -> None:
        pass
