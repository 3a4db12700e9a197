"""Writing a sweep to the ledger. Only its driver does, while it holds the sweep's name."""

import json
import sqlite3
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from antbench.storage.reader import Reader, begin_command
from antbench.storage.reuse.changes import RunSpecification
from antbench.storage.reuse.supersede import Replacement, plan_replacement
from antbench.storage.schema import (
    CURRENT,
    IS_A_RESULT,
    NEXT_SEQUENCE,
    SUPERSEDED,
    WAITING,
    connect,
    ledger_errors,
    write_transaction,
)
from antbench.storage.store import Store
from antbench.storage.trial_rows import TrialRows, stored_outcome
from antbench.trial import FinishedTrial, Trial, is_a_result
from antbench_core.errors import InputError
from antbench_solvers.interface.running import Outcome

_ROWS_AT_ONCE = 5000
_CHANGED = f"(active = {SUPERSEDED} OR note IS NOT excluded.note)"
_ENTER = f"""
    INSERT INTO entries (sweep, sequence, generation, active, trial, label, parent, note)
    VALUES (?, {NEXT_SEQUENCE}, ?, ?, ?, ?, ?, ?)
    ON CONFLICT (trial, sweep, label) DO UPDATE SET
        generation = excluded.generation,
        active = iif(active = {CURRENT}, active, excluded.active),
        note = excluded.note,
        revised = revised OR {_CHANGED},
        sequence = iif({_CHANGED}, {NEXT_SEQUENCE}, sequence)
"""


class EnteredTrials(NamedTuple):
    """Holds some trials that this command has entered, by column. NaN is stored as None."""

    sequence: Sequence[int]
    label: Sequence[str]
    problem: Sequence[int]  # the id of its metadata
    run: Sequence[int]
    status: Sequence[str]
    best_f: Sequence[float | None]
    error: Sequence[float | None]
    violation: Sequence[float | None]
    seconds: Sequence[float]
    trace: Sequence[bytes]
    new_failure: Sequence[str]  # the error, if the trial failed in this command or for good
    times: Sequence[bytes | None]
    cpu_seconds: Sequence[float | None]
    ending: Sequence[str | None]
    budget_seconds: Sequence[float | None]


def put_files(database: sqlite3.Connection, sweep: int, files: Mapping[str, bytes | None]) -> None:
    """Saves files with a sweep. None removes a file. The caller holds the transaction."""
    for path, content in files.items():
        database.execute("DELETE FROM files WHERE sweep = ? AND path = ?", (sweep, path))
        if content is not None:
            database.execute("INSERT INTO files VALUES (?, ?, ?)", (sweep, path, content))


class SweepLedger:
    """Writes one sweep, tuning job or dialogue to the ledger, while its name is locked.

    Call `begin`, then `adopt` and `record` for the trials, and at last `finish_trials`. Each call
    is one transaction, so a kill loses nothing that was recorded. Each command on the sweep is a
    new generation of it.
    """

    def __init__(self, store: Store, name: str, kind: str, tracking: str | None = None) -> None:
        """`tracking` says what MLflow gets. By default that stays as it was."""
        self.path = store.ledger
        self.name = name
        self.kind = kind
        self.database = connect(self.path, write=True)
        # Keys are random, so each trial changes another page of their index.
        self.database.execute("PRAGMA cache_size = -64000")
        self.database.execute("PRAGMA wal_autocheckpoint = 8000")
        self.trials = TrialRows(self.database, store.folder)
        self.sweep = 0
        self.generation = 0
        self.opened = time.time()
        self.retired = 0  # trials that have left the sweep in this command
        self._replacement = Replacement()
        earlier = [sweep for sweep in Reader(self.database).sweeps() if sweep.name == name]
        self.earlier = earlier[0] if earlier else None
        self.tracking = tracking or (self.earlier.tracking if self.earlier else "all")
        if self.earlier and self.earlier.kind != kind:
            self.close()
            raise InputError(
                f"the name {name!r} belongs to a {self.earlier.kind} in this store. "
                "Give another --name."
            )
        with self.transaction() as database:
            begin_command(database)

    def close(self) -> None:
        self.database.close()

    def transaction(self) -> AbstractContextManager[sqlite3.Connection]:
        return write_transaction(self.database, self.path)

    def continue_latest_command(self) -> None:
        """Takes the place of `begin`, to write the summary of the latest command again."""
        if self.earlier:
            self.sweep, self.generation = self.earlier.id, self.earlier.generation
            self.opened -= self.summary_run("summary").get("seconds", 0)

    def _with_tracking(self, definition: dict[str, Any]) -> str:
        rest = {key: value for key, value in definition.items() if key != "tracking"}
        return json.dumps(rest | ({} if self.tracking == "all" else {"tracking": self.tracking}))

    def put_files(self, files: Mapping[str, bytes | None]) -> None:
        with self.transaction() as database:
            put_files(database, self.sweep, files)

    def begin(
        self,
        definition: dict[str, Any],
        planned: int,
        specification: RunSpecification | None = None,
    ) -> Counter[str]:
        """Starts a new generation.

        Returns how many earlier trials no longer hold, by the reason.
        """
        upsert = """
            INSERT INTO sweeps (name, kind, definition, planned, generation, updated)
            VALUES (?, ?, ?, ?, 1, ?)
            ON CONFLICT (name) DO UPDATE SET
                definition = excluded.definition, planned = excluded.planned,
                generation = generation + 1, updated = excluded.updated
            RETURNING id, generation
        """
        if self.earlier and specification:
            with ledger_errors(self.path):
                self._replacement = plan_replacement(
                    Reader(self.database), self.earlier, specification
                )
        if specification and specification.fresh:
            self.trials.reuse_only_our_own()
        with self.transaction() as database:
            reasons = self._replacement.reasons
            definition = {**definition, "outdated": [reason for reason, _ in reasons.most_common()]}
            values = self.name, self.kind, self._with_tracking(definition), planned, time.time()
            self.sweep, self.generation = database.execute(upsert, values).fetchone()
            if self.earlier and self.earlier.tracking not in (self.tracking, "all"):
                self._revise(self._entries("sweep = ?", self.sweep), retire=False)
            self._supersede_if_ready()
        return reasons

    def update(self, definition: dict[str, Any], planned: int) -> None:
        with self.transaction() as database:
            update = "UPDATE sweeps SET definition = ?, planned = ? WHERE id = ?"
            database.execute(update, (self._with_tracking(definition), planned, self.sweep))

    def _entries(self, condition: str, *arguments: int) -> list[int]:
        query = f"SELECT id FROM entries WHERE {condition}"
        return [row["id"] for row in self.database.execute(query, arguments)]

    def _revise(self, entries: Sequence[int], *, retire: bool) -> None:
        """Marks the entries, so that they are copied to MLflow again."""
        change = f"revised = 1, sequence = {NEXT_SEQUENCE}" + (
            f", active = {SUPERSEDED}" if retire else ""
        )
        update = f"UPDATE entries SET {change} WHERE id = ?"
        self.database.executemany(update, ((entry,) for entry in entries))

    def _enter(self, trial: Trial, stored: int, succeeded: bool) -> None:
        standing = WAITING if self._replacement.outdated else CURRENT
        entry = standing, stored, trial.label, trial.parent, None
        self.database.execute(_ENTER, (self.sweep, self.generation, *entry))
        if succeeded and self._replacement.awaited:
            self._replacement.awaited.discard(trial.slot)

    def _enter_new(self, batch: Sequence[FinishedTrial], ids: Sequence[int]) -> None:
        """Is a quicker `_enter`, for trials with consecutive ids that no sweep holds yet."""
        insert = f"""INSERT INTO entries (sweep, sequence, generation, trial, label, parent)
                     SELECT ?, {NEXT_SEQUENCE} + id - ?2, ?, id, ?, ? FROM trials
                     WHERE id >= ?2 AND id < ?2 + ?"""
        done = 0
        for place, stretch in groupby(batch, attrgetter("trial.label", "trial.parent")):
            size = len(list(stretch))
            self.database.execute(insert, (self.sweep, ids[done], self.generation, *place, size))
            done += size

    def _supersede_if_ready(self) -> None:
        if not self._replacement.outdated or self._replacement.awaited:
            return
        self._revise(self._replacement.outdated, retire=True)
        self.database.execute(
            f"""UPDATE entries SET active = {CURRENT}
                WHERE sweep = ? AND generation = ? AND active = {WAITING}""",
            (self.sweep, self.generation),
        )
        self.database.execute(
            "UPDATE sweeps SET definition = json_remove(definition, '$.outdated') WHERE id = ?",
            (self.sweep,),
        )
        self.retired += len(self._replacement.outdated)
        self._replacement = Replacement()

    def is_done(self, trial: Trial) -> bool:
        with ledger_errors(self.path):
            found = self.trials.find(trial.key)
        return found is not None and found.succeeded and self.trials.may_reuse(found, trial)

    def outcome(self, trial: Trial) -> Outcome:
        """Returns the outcome of a trial that this command entered, even an invalid one."""
        query = """SELECT trials.* FROM trials CROSS JOIN entries ON entries.trial = trials.id
                   WHERE key BETWEEN ? AND ? AND sweep = ? AND generation = ?
                   ORDER BY trials.id DESC"""
        keys = trial.key, trial.key + b"\xff"
        with ledger_errors(self.path):
            rows = self.database.execute(query, (*keys, self.sweep, self.generation)).fetchall()
        return stored_outcome(rows[0])

    def adopt(self, trials: Sequence[Trial]) -> dict[Trial, bool]:
        """Enters the trials that the ledger already has. Returns them, and which succeeded."""
        adopted = {}
        for trial in trials:
            _ = trial.key  # hashed now, while other commands can write
        with self.transaction():
            for trial in trials:
                if found := self.trials.claim(trial):
                    self._enter(trial, found.id, found.succeeded)
                    adopted[trial] = found.succeeded
            self._supersede_if_ready()
        return adopted

    def record(self, batch: Sequence[FinishedTrial], *, enter: bool = True) -> None:
        """Without `enter`, the trials are only stored, and join no sweep until one adopts them."""
        with self.transaction():
            saved = self.trials.save(batch)
            for stored in saved.replaced_failures:
                self._revise(self._entries("trial = ?", stored), retire=False)
            if enter and saved.are_all_new and not self._replacement.outdated:
                self._enter_new(batch, saved.ids)
            elif enter:
                for (trial, outcome, _), stored in zip(batch, saved.ids, strict=True):
                    self._enter(trial, stored, succeeded=is_a_result(outcome))
            self._supersede_if_ready()

    def _retire_earlier(self, condition: str) -> int:
        earlier = f"sweep = ? AND generation < ? AND active != {SUPERSEDED} AND {condition}"
        entries = self._entries(earlier, self.sweep, self.generation)
        self._revise(entries, retire=True)
        return len(entries)

    def finish_trials(self) -> None:
        """Makes the sweep what this command asked for. No trial leaves it sooner unreplaced."""
        with self.transaction():
            self._replacement.awaited.clear()
            self._supersede_if_ready()
            self.retired += self._retire_earlier("trial != 0")

    def finish_summary_runs(self) -> None:
        with self.transaction():
            self._retire_earlier("trial = 0")

    def _summary_row(self, label: str) -> Any:
        query = "SELECT id, note FROM entries WHERE trial = 0 AND sweep = ? AND label = ?"
        return self.database.execute(query, (self.sweep, label)).fetchone()

    def summary_run(self, label: str) -> dict[str, Any]:
        """Returns the fields of the summary run with that label, or an empty dict."""
        row = self._summary_row(label)
        return dict(json.loads(row["note"])) if row else {}

    def put_summary_run(self, label: str, **summary_run: Any) -> int:
        """Writes an MLflow run that is no trial, and returns its entry.

        `tracking.records` says what becomes of each field.
        """
        earlier = self.summary_run(label)
        summary_run["time"] = summary_run.get("time") or earlier.get("time") or time.time()
        ever_given = {*earlier.get("metrics", ()), *earlier.get("dropped", ())}
        if dropped := ever_given.difference(summary_run.get("metrics", ())):
            summary_run["dropped"] = sorted(dropped)  # to be told from the metrics that users add
        with self.transaction() as database:
            entry = CURRENT, 0, label, None, json.dumps(summary_run, sort_keys=True)
            database.execute(_ENTER, (self.sweep, self.generation, *entry))
            return int(self._summary_row(label)["id"])

    def stop_summary_runs(self, *, has_died: bool = False) -> None:
        """Marks the running summary runs as killed. A later time tells this form from the last.

        A command that `has_died` could not do this itself.
        """
        update = """UPDATE entries SET note = json_set(
                        note, '$.status', 'KILLED', '$.has_died', ?,
                        '$.time', json_extract(note, '$.time') + 0.01
                    ) WHERE id = ?"""
        with self.transaction() as database:
            entries = Reader(database).running_summary_runs(
                self.earlier.id if self.earlier else self.sweep
            )
            database.executemany(update, ((has_died, entry) for entry in entries))
            self._revise(entries, retire=False)

    def entered_since(self, sequence: int) -> Iterator[EnteredTrials]:
        """Yields this command's trials, in the order in which they were entered or changed."""
        query = f"""SELECT sequence, label, problem, run, status, best_f, error, violation, seconds,
                          trace,
                          iif((finished >= ? OR {IS_A_RESULT}) AND status != 'ok', message, ''),
                          times, cpu_seconds, ending, budget_seconds
                   FROM entries CROSS JOIN trials ON trials.id = entries.trial
                   WHERE sequence > ? AND +sweep = ? AND generation = ? ORDER BY sequence"""
        cursor = self.database.execute(query, (self.opened, sequence, self.sweep, self.generation))
        cursor.row_factory = None
        while rows := cursor.fetchmany(_ROWS_AT_ONCE):
            yield EnteredTrials._make(zip(*rows, strict=True))
