"""Writing to the ledger. Only the driver does, while it holds the store's lock."""

import json
import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from antbench.execution.trial import Finished, Trial, versions
from antbench.storage.schema import connect, ledger_errors
from antbench.storage.store import Store
from antbench_solvers.core.solver import Configuration
from antbench_solvers.core.trial import Outcome
from antbench_suites.errors import InputError
from antbench_suites.problem import Problem

_NEXT = "(SELECT coalesce(max(sequence), 0) + 1 FROM entries)"
_RESULT = (
    "status", "best_f", "error", "violation", "evaluations", "feasible_evaluations", "constraint_evaluations",
    "seconds", "finished", "node", "message", "x", "objectives", "constraints", "trace", "versions",
)  # fmt: skip
_compact = json.JSONEncoder(separators=(",", ":")).encode


def problem_facts(problem: Problem) -> dict[str, Any]:
    names = [variable.name for variable in problem.variables]
    return {
        "name": problem.name, "dim": problem.dim, "instance": problem.instance, "optimum": problem.optimum,
        "bias": problem.bias, "sign": problem.sign, "threshold": problem.threshold, "note": problem.note,
        "properties": problem.properties, "constraints": problem.constraints, "fingerprint": problem.fingerprint,
        "variables": [] if names == [f"x{index + 1}" for index in range(problem.dim)] else names,
    }  # fmt: skip


class SweepLedger:
    """The ledger, opened for one sweep. A sweep holds what its latest command asked for."""

    def __init__(self, store: Store, name: str, kind: str) -> None:
        self.path, self.name, self.kind = store.ledger, name, kind
        self.database = connect(self.path, write=True)
        self._facts_id = lru_cache(maxsize=256)(self._store_facts)
        self.sweep = self.generation = 0
        existing = self.database.execute("SELECT kind FROM sweeps WHERE name = ?", (name,)).fetchone()
        if existing and existing["kind"] != kind:
            self.close()
            raise InputError(f"the name {name!r} belongs to a {existing['kind']} in this store. Give another --name.")

    def close(self) -> None:
        self.database.close()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with ledger_errors(self.path), self.database:
            yield self.database

    def begin(self, definition: dict[str, Any], planned: int) -> None:
        with self._transaction() as database:
            self.sweep, self.generation = database.execute(
                """INSERT INTO sweeps (name, kind, definition, planned, generation, updated) VALUES (?, ?, ?, ?, 1, ?)
                   ON CONFLICT (name) DO UPDATE SET definition = excluded.definition, planned = excluded.planned,
                   generation = generation + 1, updated = excluded.updated RETURNING id, generation""",
                (self.name, self.kind, json.dumps(definition), planned, time.time()),
            ).fetchone()

    def update(self, definition: dict[str, Any], planned: int) -> None:
        with self._transaction() as database:
            database.execute(
                "UPDATE sweeps SET definition = ?, planned = ? WHERE id = ?",
                (json.dumps(definition), planned, self.sweep),
            )

    def _store_facts(self, subject: Configuration | Problem | None) -> int:
        if isinstance(subject, Configuration):
            facts: Any = {"name": subject.solver.name, "settings": subject.settings, "fingerprint": subject.fingerprint}
        else:
            facts = problem_facts(subject) if subject else versions()
        upsert = "INSERT INTO facts (body) VALUES (?) ON CONFLICT DO UPDATE SET body = body RETURNING id"
        return int(self.database.execute(upsert, (_compact(facts),)).fetchone()[0])

    def _enter(self, trial: int, label: str, parent: int | None, note: str | None = None) -> None:
        changed = "(NOT active OR note IS NOT excluded.note)"
        self.database.execute(
            f"""INSERT INTO entries (sweep, sequence, generation, trial, label, parent, note)
                VALUES (?, {_NEXT}, ?, ?, ?, ?, ?)
                ON CONFLICT (trial, sweep, label) DO UPDATE SET generation = excluded.generation, active = 1,
                note = excluded.note, revised = revised OR {changed}, sequence = iif({changed}, {_NEXT}, sequence)""",
            (self.sweep, self.generation, trial, label, parent, note),
        )

    def _revise(self, change: str, condition: str, arguments: tuple[int, ...]) -> int:
        found = self.database.execute(f"SELECT id FROM entries WHERE {condition}", arguments).fetchall()
        self.database.executemany(f"UPDATE entries SET {change}, sequence = {_NEXT} WHERE id = ?", map(tuple, found))
        return len(found)

    def _find(self, trial: Trial) -> Any:
        return self.database.execute("SELECT id, status FROM trials WHERE key = ?", (trial.key,)).fetchone()

    def is_done(self, trial: Trial) -> bool:
        with ledger_errors(self.path):
            found = self._find(trial)
        return found is not None and found["status"] == "ok"

    def adopt(self, trials: Sequence[Trial]) -> int:
        """Makes the trials that the ledger already has part of this sweep. Returns how many of them succeeded."""
        done = 0
        with self._transaction():
            for trial in trials:
                if found := self._find(trial):
                    self._enter(found["id"], trial.label, trial.parent)
                    done += found["status"] == "ok"
        return done

    def retire_others(self, *, notes: bool) -> int:
        """Takes out of the sweep the trials, or the notes, that the latest command did not ask for."""
        condition = "sweep = ? AND generation < ? AND active AND (trial = 0) = ?"
        with self._transaction():
            return self._revise("active = 0, revised = 1", condition, (self.sweep, self.generation, notes))

    def record(self, batch: Sequence[Finished]) -> None:
        now, columns = time.time(), ", ".join(_RESULT)
        insert = f"""INSERT INTO trials (key, solver, problem, run, seed, budget, {columns})
                     VALUES ({", ".join("?" * (6 + len(_RESULT)))}) ON CONFLICT DO NOTHING"""
        with self._transaction() as database:
            for trial, outcome, node in batch:
                result = (
                    "failed" if outcome.failure else "ok", outcome.best_f, outcome.error, outcome.violation,
                    outcome.evaluations, outcome.feasible_evaluations, outcome.constraint_evaluations, outcome.seconds,
                    now, node, outcome.failure, _compact(outcome.x), _compact(outcome.objectives),
                    _compact(outcome.constraints), outcome.trace.astype("<f8").tobytes(), self._facts_id(None),
                )  # fmt: skip
                subject = self._facts_id(trial.configuration), self._facts_id(trial.problem)
                cursor = database.execute(insert, (trial.key, *subject, trial.run, trial.seed, trial.budget, *result))
                identity = cursor.lastrowid or 0
                if not cursor.rowcount:  # it failed before, or the sweep names one configuration twice
                    identity, status = self._find(trial)
                    if status != "ok":
                        slots = ", ".join("?" * len(result))
                        database.execute(f"UPDATE trials SET ({columns}) = ({slots}) WHERE id = ?", (*result, identity))
                        self._revise("revised = 1", "trial = ?", (identity,))
                self._enter(identity, trial.label, trial.parent)

    def outcome(self, trial: Trial) -> Outcome:
        row = self.database.execute("SELECT * FROM trials WHERE key = ?", (trial.key,)).fetchone()
        best_f, error, violation = (math.nan if row[k] is None else row[k] for k in ("best_f", "error", "violation"))
        return Outcome(
            best_f=best_f,
            error=error,
            violation=violation,
            evaluations=row["evaluations"],
            trace=np.frombuffer(row["trace"], "<f8").reshape(-1, 2),
            failure=row["message"],
        )

    def note(self, label: str) -> dict[str, Any] | None:
        query = "SELECT note FROM entries WHERE trial = 0 AND sweep = ? AND label = ?"
        row = self.database.execute(query, (self.sweep, label)).fetchone()
        return dict(json.loads(row["note"])) if row else None

    def put_note(self, label: str, **note: Any) -> int:
        """An MLflow run that is not a trial: its kind, name, params, metrics, tags and folder of artifacts."""
        note["time"] = note.get("time") or (self.note(label) or {}).get("time") or time.time()
        with self._transaction() as database:
            self._enter(0, label, None, json.dumps(note, sort_keys=True))
            query = "SELECT id FROM entries WHERE trial = 0 AND sweep = ? AND label = ?"
            return int(database.execute(query, (self.sweep, label)).fetchone()[0])

    def last_trial_change(self) -> int:
        query = "SELECT coalesce(max(sequence), 0) FROM entries WHERE sweep = ? AND trial"
        return int(self.database.execute(query, (self.sweep,)).fetchone()[0])
