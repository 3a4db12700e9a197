"""The ledger's table of trials, which all sweeps share. The caller holds the transaction."""

import json
import math
import sqlite3
import time
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from antbench.storage.facts import problem_facts, solver_facts
from antbench.trials import format_1
from antbench.trials.trial import FinishedTrial, Trial
from antbench.trials.versions import versions
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Configuration
from antbench_suites.problems.problem import Problem

_compact = json.JSONEncoder(separators=(",", ":")).encode


class StoredTrial(NamedTuple):
    id: int
    succeeded: bool


class TrialRows:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database
        self._facts_id = lru_cache(maxsize=256)(self._store_facts)
        query = "SELECT last_format_1_trial FROM store"
        self._has_format_1 = bool(database.execute(query).fetchone()[0])

    def _store_facts(self, subject: Configuration | Problem | None) -> int:
        """None stands for the versions of the libraries."""
        facts: Mapping[str, Any] = versions()
        if isinstance(subject, Configuration):
            facts = solver_facts(subject)
        elif isinstance(subject, Problem):
            facts = problem_facts(subject)
        upsert = """INSERT INTO facts (body) VALUES (?)
                    ON CONFLICT DO UPDATE SET body = body RETURNING id"""
        return int(self.database.execute(upsert, (_compact(facts),)).fetchone()[0])

    def find(self, key: bytes) -> StoredTrial | None:
        row = self.database.execute(
            "SELECT id, status FROM trials WHERE key = ?", (key,)
        ).fetchone()
        return StoredTrial(row["id"], row["status"] == "ok") if row else None

    def claim(self, trial: Trial) -> StoredTrial | None:
        """Finds the trial. One that format 1 stored gets today's key.

        That cannot be done when the ledger is migrated: a key of format 1 can only be recognised
        with the solver and the problem in hand.
        """
        found = self.find(trial.key)
        if found or not self._has_format_1:
            return found
        old_key = format_1.trial_key(trial)
        found = self.find(old_key) if old_key else None
        if found:
            subjects = self._facts_id(trial.configuration), self._facts_id(trial.problem)
            update = "UPDATE trials SET key = ?, solver = ?, problem = ? WHERE id = ?"
            self.database.execute(update, (trial.key, *subjects, found.id))
        return found

    def save(self, finished: FinishedTrial) -> tuple[int, bool]:
        """Returns the trial's id, and whether this result took the place of a failure."""
        trial, outcome, node = finished
        row = {
            "key": trial.key,
            "solver": self._facts_id(trial.configuration),
            "problem": self._facts_id(trial.problem),
            "versions": self._facts_id(None),
            "run": trial.run,
            "seed": trial.seed,
            "budget": trial.budget,
            "status": "failed" if outcome.failure else "ok",
            "best_f": outcome.best_f,
            "error": outcome.error,
            "violation": outcome.violation,
            "evaluations": outcome.evaluations,
            "feasible_evaluations": outcome.feasible_evaluations,
            "constraint_evaluations": outcome.constraint_evaluations,
            "seconds": outcome.seconds,
            "finished": time.time(),
            "node": node,
            "message": outcome.failure,
            "x": _compact(outcome.x),
            "objectives": _compact(outcome.objectives),
            "constraints": _compact(outcome.constraints),
            "trace": outcome.trace.astype("<f8").tobytes(),
        }
        columns = ", ".join(row)
        marks = ", ".join("?" * len(row))
        insert = f"INSERT INTO trials ({columns}) VALUES ({marks}) ON CONFLICT DO NOTHING"
        cursor = self.database.execute(insert, tuple(row.values()))
        # If it is there already, it failed before, or the sweep names one configuration twice.
        earlier = None if cursor.rowcount else self.find(trial.key)
        if earlier is None:
            return cursor.lastrowid or 0, False
        if not earlier.succeeded:
            update = f"UPDATE trials SET ({columns}) = ({marks}) WHERE id = ?"
            self.database.execute(update, (*row.values(), earlier.id))
        return earlier.id, not earlier.succeeded

    def outcome(self, trial: Trial) -> Outcome:
        row = self.database.execute("SELECT * FROM trials WHERE key = ?", (trial.key,)).fetchone()

        def number(column: str) -> float:
            return math.nan if row[column] is None else float(row[column])  # SQLite has no NaN

        return Outcome(
            best_f=number("best_f"),
            error=number("error"),
            violation=number("violation"),
            evaluations=row["evaluations"],
            trace=np.frombuffer(row["trace"], "<f8").reshape(-1, 2),
            failure=row["message"],
        )
