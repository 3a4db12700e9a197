"""The process that copies the ledger to MLflow: `python -m antbench.tracking.sync STORE MAIN`.

MAIN is the store that holds STORE, if that is a detached job's, and otherwise the same. Each line
on stdin is the JSON name of a sweep to follow. `null` means "catch up, then exit". If stdin just
closes, the driver is gone and so is this process. The tracking URI comes in the environment, where
`ps` does not show it.
"""

import enum
import gc
import json
import os
import signal
import sqlite3
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from antbench.console import redact
from antbench.storage.reader import Reader, Sweep, reading
from antbench.storage.store import Store, store_lock
from antbench.tracking.artifacts import ArtifactPublisher, location_for_runs
from antbench.tracking.backend import TagChange, describe
from antbench.tracking.connection import Connection, connect
from antbench.tracking.experiments import Cursor, cursor_tag, open_experiment, place_of
from antbench.tracking.records import KIND, Origin, RunRecord, run_record
from antbench.tracking.state import TrackingState

_SHARE_OUT_OF_TURN = 0.1  # of the writer's time, while it is behind
FINAL_ATTEMPTS = 3  # in a row, once the driver waits
_GATHERING_SECONDS = 0.3


class Copied(enum.Enum):
    NOTHING = enum.auto()
    THE_REST = enum.auto()
    A_FULL_BATCH = enum.auto()  # more may be waiting
    FAILED = enum.auto()


class SweepSync:
    """Copies one sweep from the ledger to its experiment, a batch at a time."""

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
        if experiment.is_deleted:
            backend.restore_experiment(experiment)
            command = store.command("delete", sweep.name)
            state.tell(f"{sweep.name} was deleted in MLflow, and is back. To delete it: {command}")
        location = experiment.artifact_location
        if not backend.is_served:
            location = location_for_runs(location, store, sweep.name)
        self._sink = backend.sink(experiment, reader.store_id, location)
        self._place = place_of(store)
        self._tag = experiment.tags[cursor_tag(reader.store_id)]
        self._cursor = Cursor.parse(self._tag)
        self._publisher = ArtifactPublisher(
            backend, self._sink, experiment, store=store, name=sweep.name, state=state
        )
        self._summary_runs_are_checked = False
        self._out_of_turn_to = 0  # a sequence
        self._next_out_of_turn = 0.0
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
        """Copies everything again, because the ledger was restored to an earlier state."""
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
        """Returns the id of the record's run. A run that was deleted is brought back."""
        if (run := self._sink.find(record.origin)) is None:
            self._write([record], self._cursor)
            run = self._sink.find(record.origin) or ""
            self._state.uploaded.pop(run, None)
        return run

    def _publish(self, records: Iterable[RunRecord]) -> None:
        for record in records:
            if record.is_summary:
                self._publisher.show(record, partial(self._run_of, record))
        self._save_state()

    def _records(self, rows: Iterable[sqlite3.Row]) -> list[RunRecord]:
        return [run_record(row, self._reader, self._state.experiment) for row in rows]

    def _check_summary_runs(self) -> None:
        rows = self._reader.summary_runs(self._sweep)
        self._publish(
            self._records(row for row in rows if row["sequence"] <= self._cursor.sequence)
        )
        self._summary_runs_are_checked = True

    def _copy_the_summary_out_of_turn(self) -> None:
        """Each refresh puts it at the end of the queue, which a slow server would never reach."""
        started = time.monotonic()
        if started < self._next_out_of_turn:
            return
        after = max(self._out_of_turn_to, self._cursor.sequence)
        rows = self._reader.summaries(self._sweep, after)
        if records := self._records(rows):
            self._write(records, self._cursor)
            self._publish(records)
            self._out_of_turn_to = rows[-1]["sequence"]
        self._next_out_of_turn = started + (time.monotonic() - started) / _SHARE_OUT_OF_TURN

    def copy_batch(self, sweep: Sweep) -> Copied:
        self._sweep = sweep  # a new command may track more or less
        rows = self._reader.changes(self._sweep, self._cursor.sequence, self._sink.batch_size)
        if not rows:
            if not self._summary_runs_are_checked:
                self._check_summary_runs()
            return Copied.NOTHING
        records = self._records(rows)
        for row, record in zip(rows, records, strict=True):
            record.revised |= row["sequence"] <= self._cursor.rewrite_to
        sequence = rows[-1]["sequence"]
        mark = self._reader.history.mark_of_sequence(sequence)
        self._write(records, replace(self._cursor, sequence=sequence, mark=mark, place=self._place))
        self._publish(records)
        if len(rows) < self._sink.batch_size:
            return Copied.THE_REST
        with suppress(Exception):  # the batch is written, and the summary will have its turn
            self._copy_the_summary_out_of_turn()
        return Copied.A_FULL_BATCH

    def finish(self) -> None:
        self._sink.finish()


class Synchronizer:
    """Copies the sweeps that it is told to follow, and connects again after any error."""

    def __init__(self, store: Store, main: Store, uri: str, reader: Reader) -> None:
        self._store = store
        self._main = main
        self._uri = uri
        self._reader = reader
        self._connection: Connection | None = None
        self._copies: dict[str, SweepSync] = {}
        self._states: dict[str, TrackingState] = {}
        self._locks = ExitStack()

    def _state(self, name: str) -> TrackingState:
        if name not in self._states:
            # A killed driver's writer may take a moment to go.
            lock = self._store.tracking_state(name).with_suffix(".lock")
            self._locks.enter_context(store_lock(lock))
            earlier = TrackingState.load(self._store, name)
            target = redact(self._uri)
            state = earlier if earlier.target == target else TrackingState(target)
            state.notices = []
            self._states[name] = state
        return self._states[name]

    def _copy_batch(self, sweep: Sweep) -> Copied:
        if sweep.tracking == "none":
            return Copied.NOTHING
        state = self._state(sweep.name)
        try:
            self._connection = self._connection or connect(self._uri, self._main)
            if sweep.name not in self._copies:
                self._copies[sweep.name] = SweepSync(
                    self._connection, self._store, self._reader, sweep, state
                )
            return self._copies[sweep.name].copy_batch(sweep)
        except Exception as error:
            self._connection = None
            self._copies.pop(sweep.name, None)
            state.error = describe(error)
            state.save(self._store, sweep.name)
            return Copied.FAILED

    def run(self, names: list[str], finishing: threading.Event) -> bool:
        """Returns whether it has caught up. `names` may grow meanwhile."""
        with self._locks:
            return self._run(names, finishing)

    def _run(self, names: list[str], finishing: threading.Event) -> bool:
        failures = 0
        while failures < FINAL_ATTEMPTS:
            is_final = finishing.is_set()
            sweeps = [sweep for sweep in self._reader.sweeps() if sweep.name in names]
            copied = {self._copy_batch(sweep) for sweep in sweeps}
            if Copied.A_FULL_BATCH in copied:
                failures = 0
            elif not is_final:
                finishing.wait(2 if Copied.FAILED in copied else _GATHERING_SECONDS)
            elif Copied.THE_REST in copied:
                failures = 0
            elif Copied.FAILED in copied:
                failures += 1
                time.sleep(0.3)
            else:
                for copy in self._copies.values():
                    copy.finish()
                if self._connection:
                    self._connection.backend.close()  # so that SQLite removes its log
                return True
        return False


def _listen(names: list[str], finishing: threading.Event) -> None:
    for line in sys.stdin:
        if (name := json.loads(line)) is None:
            finishing.set()
        else:
            names.append(name)
    if os.getpgrp() == os.getpid():  # our own group, which holds any migration that we started
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def main() -> int:
    store, main_store = (Store(Path(folder)) for folder in sys.argv[1:])
    os.nice(5)  # trials come first; a core is free while the report is made
    gc.set_threshold(100_000)  # a batch makes many tuples, and no cycles
    names: list[str] = []
    finishing = threading.Event()
    threading.Thread(target=_listen, args=(names, finishing), daemon=True).start()
    with reading(store) as reader:
        writer = Synchronizer(store, main_store, os.environ["MLFLOW_TRACKING_URI"], reader)
        return 0 if writer.run(names, finishing) else 1


if __name__ == "__main__":
    os._exit(main())  # an orderly shutdown would wait for the thread that reads stdin
