"""Copies one sweep from the ledger to its experiment."""

import enum
from collections.abc import Sequence
from dataclasses import replace

from antbench.console import redact
from antbench.storage.reading import Reader, Sweep
from antbench.storage.report_stamp import is_of_another_summary
from antbench.storage.store import Store
from antbench.tracking.artifacts import location_for_runs
from antbench.tracking.backend import TagChange
from antbench.tracking.connecting import Connection
from antbench.tracking.experiments import Cursor, cursor_tag, open_experiment, place_of
from antbench.tracking.records import KIND, Origin, RunRecord, run_record
from antbench.tracking.state import TrackingState

_ARTIFACTS_FAILED = "Warning: MLflow has the runs, but not the report's files"


class Copied(enum.Enum):
    NOTHING = enum.auto()
    THE_REST = enum.auto()
    A_FULL_BATCH = enum.auto()  # more may be waiting
    FAILED = enum.auto()


def describe(error: Exception) -> str:
    return redact(" ".join(f"{type(error).__name__}: {error}".split()))[:400]


class SweepCopy:
    def __init__(
        self,
        connection: Connection,
        store: Store,
        reader: Reader,
        sweep: Sweep,
        state: TrackingState,
    ) -> None:
        self._store = store
        self._reader = reader
        self._sweep = sweep
        self._state = state
        backend = connection.backend
        experiment = open_experiment(backend, store, reader, sweep.name, alone=connection.is_own)
        location = experiment.artifact_location
        if not backend.is_served:
            location = location_for_runs(location, store, sweep.name)
        self._sink = backend.sink(experiment, reader.store_id, location)
        self._place = place_of(store)
        self._tag = experiment.tags[cursor_tag(reader.store_id)]
        self._cursor = Cursor.parse(self._tag)
        self._notes_are_checked = False
        state.experiment = experiment.id
        state.error = ""
        for notice in connection.notices:
            self._tell(notice)
        if experiment.name != sweep.name:
            self._tell(
                f"In MLflow this is the experiment {experiment.name!r}: "
                f"{sweep.name!r} belongs to another store."
            )
        if not self._cursor.holds(reader):
            self._start_over()
        self._save_state()

    def _tell(self, notice: str) -> None:
        if notice not in self._state.notices:
            self._state.notices.append(notice)

    def _save_state(self) -> None:
        self._state.cursor = self._cursor.sequence
        self._state.mark = self._cursor.mark
        self._state.save(self._store, self._sweep.name)

    def _write(self, records: Sequence[RunRecord], cursor: Cursor) -> None:
        self._sink.write(
            records, TagChange(cursor_tag(self._reader.store_id), self._tag, str(cursor))
        )
        self._cursor = cursor
        self._tag = str(cursor)

    def _start_over(self) -> None:
        """The ledger was put back to an earlier state."""
        reader = self._reader
        known = {str(Origin.of(entry, reader)) for entry in reader.entries(self._sweep)}
        strays = [run for origin, run in self._sink.runs() if origin not in known]
        for run in strays:
            self._sink.tag(run, {KIND: "superseded", "antbench.level": "superseded"})
        self._write([], Cursor(place=self._place, rewrite_to=reader.history.last_sequence()))
        self._state.uploaded.clear()
        self._tell(
            f"MLflow was written from a later state of this ledger, so {self._sweep.name!r} is "
            f"copied anew. Runs that the ledger lacks stay there as superseded: {len(strays):,}."
        )

    def _upload(self, run: str, record: RunRecord) -> None:
        """A failure here must not hold up runs. The next command tries again."""
        folder = self._store.folder / str(record.artifacts)
        if self._state.uploaded.get(run) == record.end or not folder.is_dir():
            return
        if is_of_another_summary(self._store, self._sweep.name, record.end):
            self._tell(f"{_ARTIFACTS_FAILED}, which are out of date. Run the sweep again.")
            return
        try:
            self._sink.upload(run, folder)
        except Exception as error:
            self._tell(f"{_ARTIFACTS_FAILED} ({describe(error)}). They are in {folder}.")
        else:
            self._state.uploaded[run] = record.end
            notices = self._state.notices
            notices[:] = [notice for notice in notices if not notice.startswith(_ARTIFACTS_FAILED)]

    def _check_notes(self) -> None:
        """Those with artifacts, such as the summary, are brought back if they were deleted."""
        for row in self._reader.notes(self._sweep):
            record = run_record(row, self._reader, self._state.experiment)
            if not record.artifacts or row["sequence"] > self._cursor.sequence:
                continue
            if (run := self._sink.find(record.origin)) is None:
                self._write([record], self._cursor)
                run = self._sink.find(record.origin) or ""
                self._state.uploaded.pop(run, None)
            self._upload(run, record)
        self._notes_are_checked = True
        self._save_state()

    def copy_batch(self) -> Copied:
        rows = self._reader.changes(self._sweep, self._cursor.sequence, self._sink.batch_size)
        if not rows:
            if not self._notes_are_checked:
                self._check_notes()
            return Copied.NOTHING
        records = [run_record(row, self._reader, self._state.experiment) for row in rows]
        for row, record in zip(rows, records, strict=True):
            record.revised |= row["sequence"] <= self._cursor.rewrite_to
            self._notes_are_checked &= not record.artifacts
        sequence = rows[-1]["sequence"]
        mark = self._reader.history.mark_of_sequence(sequence)
        self._write(records, replace(self._cursor, sequence=sequence, mark=mark, place=self._place))
        self._save_state()
        return Copied.A_FULL_BATCH if len(rows) == self._sink.batch_size else Copied.THE_REST

    def finish(self) -> None:
        self._sink.finish()
