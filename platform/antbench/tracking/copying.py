"""Copies one sweep from the ledger to its experiment."""

import enum
import sqlite3
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from antbench.storage.reading import Reader, Sweep
from antbench.storage.store import Store
from antbench.tracking.artifacts import location_for_runs
from antbench.tracking.backend import TagChange
from antbench.tracking.connecting import Connection
from antbench.tracking.exhibiting import Exhibitor
from antbench.tracking.experiments import Cursor, cursor_tag, open_experiment, place_of
from antbench.tracking.records import KIND, Origin, RunRecord, run_record
from antbench.tracking.state import TrackingState

_SHARE_OUT_OF_TURN = 0.1  # of the writer's time, while it is behind


class Copied(enum.Enum):
    NOTHING = enum.auto()
    THE_REST = enum.auto()
    A_FULL_BATCH = enum.auto()  # more may be waiting
    FAILED = enum.auto()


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
        self._exhibitor = Exhibitor(
            backend, self._sink, experiment, store=store, name=sweep.name, state=state
        )
        self._notes_are_checked = False
        self._out_of_turn_to = 0  # a sequence
        self._next_out_of_turn = 0.0
        if state.experiment != experiment.id:
            state.landing = ""
        state.experiment = experiment.id
        state.error = ""
        for notice in connection.notices:
            self._state.tell(notice)
        if experiment.name != sweep.name:
            self._state.tell(
                f"In MLflow this is the experiment {experiment.name!r}: "
                f"{sweep.name!r} belongs to another store."
            )
        if not self._cursor.holds(reader):
            self._start_over()
        self._save_state()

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
        self._state.tell(
            f"MLflow was written from a later state of this ledger, so {self._sweep.name!r} is "
            f"copied anew. Runs that the ledger lacks stay there as superseded: {len(strays):,}."
        )

    def _run_of(self, record: RunRecord) -> str:
        """One that was deleted is brought back."""
        if (run := self._sink.find(record.origin)) is None:
            self._write([record], self._cursor)
            run = self._sink.find(record.origin) or ""
            self._state.uploaded.pop(run, None)
        return run

    def _exhibit(self, records: Iterable[RunRecord]) -> None:
        for record in records:
            if record.exhibits:
                self._exhibitor.show(record, partial(self._run_of, record))
        self._save_state()

    def _records(self, rows: Iterable[sqlite3.Row]) -> list[RunRecord]:
        return [run_record(row, self._reader, self._state.experiment) for row in rows]

    def _check_notes(self) -> None:
        rows = self._reader.notes(self._sweep)
        self._exhibit(
            self._records(row for row in rows if row["sequence"] <= self._cursor.sequence)
        )
        self._notes_are_checked = True

    def _copy_the_summary_out_of_turn(self) -> None:
        """Each refresh puts it at the end of the queue, which a slow server would never reach."""
        started = time.monotonic()
        if started < self._next_out_of_turn:
            return
        after = max(self._out_of_turn_to, self._cursor.sequence)
        rows = self._reader.summaries(self._sweep, after)
        if records := self._records(rows):
            self._write(records, self._cursor)
            self._exhibit(records)
            self._out_of_turn_to = rows[-1]["sequence"]
        self._next_out_of_turn = started + (time.monotonic() - started) / _SHARE_OUT_OF_TURN

    def copy_batch(self) -> Copied:
        rows = self._reader.changes(self._sweep, self._cursor.sequence, self._sink.batch_size)
        if not rows:
            if not self._notes_are_checked:
                self._check_notes()
            return Copied.NOTHING
        records = self._records(rows)
        for row, record in zip(rows, records, strict=True):
            record.revised |= row["sequence"] <= self._cursor.rewrite_to
        sequence = rows[-1]["sequence"]
        mark = self._reader.history.mark_of_sequence(sequence)
        self._write(records, replace(self._cursor, sequence=sequence, mark=mark, place=self._place))
        self._exhibit(records)
        if len(rows) < self._sink.batch_size:
            return Copied.THE_REST
        with suppress(Exception):  # the batch is written, and the summary will have its turn
            self._copy_the_summary_out_of_turn()
        return Copied.A_FULL_BATCH

    def finish(self) -> None:
        self._sink.finish()
