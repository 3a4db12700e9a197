"""The ledger's table of trials, which all sweeps share. The caller holds the transaction."""

import json
import math
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from antbench.console import redact
from antbench.storage.legacy.format_1 import format_1_fingerprint
from antbench.storage.metadata import keep_sources, problem_metadata, solver_metadata
from antbench.storage.reader import Reader
from antbench.storage.reuse.invalidate import CONTRADICTED, FRESH, Invalidations
from antbench.storage.schema import IS_A_RESULT
from antbench.trial import EncodedOutcome, FinishedTrial, Trial, compact_json
from antbench.versions import versions
from antbench_core.user_code.code import Code
from antbench_core.user_code.inputs import Inputs
from antbench_solvers.evaluation.archive import FrontHistory
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Configuration
from antbench_suites.problems.problem import Problem

_OF_THE_OUTCOME = EncodedOutcome._fields.index("message")
_COLUMNS = (
    *("key", "solver", "problem", "versions", "run", "seed", "budget", "finished", "node"),
    *("budget_seconds", "message", "inputs", *EncodedOutcome._fields[:_OF_THE_OUTCOME]),
)
_NAMES = ", ".join(_COLUMNS)
_MARKS = ", ".join("?" * len(_COLUMNS))
_INSERT = f"INSERT INTO trials ({_NAMES}) VALUES ({_MARKS}) ON CONFLICT DO NOTHING"
_COMPARED = ("status", "best_f", "x", "evaluations", "inputs")


class StoredTrial(NamedTuple):
    id: int
    succeeded: bool  # or else failed in a way that is a result


class SavedTrials(NamedTuple):
    ids: Sequence[int]
    replaced_failures: list[int]
    are_all_new: bool


def _inputs_before_any_run(code: Code) -> Inputs:
    code.renew()
    return code.inputs()


class TrialRows:
    """Finds and saves rows of the table of trials. The caller holds the transaction."""

    def __init__(self, database: sqlite3.Connection, store_folder: Path) -> None:
        self.database = database
        self.invalidations = Invalidations(database)
        self._store_folder = store_folder
        self._metadata_id = lru_cache(maxsize=256)(self._store_metadata)
        self._body_id = lru_cache(maxsize=256)(self._store_body)
        self._known_inputs = lru_cache(maxsize=256)(_inputs_before_any_run)
        self._has_format_1 = Reader(database).has_format_1
        self._fresh = False
        self._last_validated: float = math.inf
        self._failed_when_validated: set[int] = set()
        self._own: set[int] = set()  # kept only where it matters: see `may_reuse`

    def reuse_only_our_own(self) -> None:
        """From now on, claiming a trial that this command did not store invalidates it."""
        self._fresh = True

    def start_validation(self) -> None:
        """What other commands store from now on is not covered by this command's checks."""
        query = "SELECT coalesce(max(id), 0) FROM trials"
        self._last_validated = self.database.execute(query).fetchone()[0]
        failed = self.database.execute(f"SELECT id FROM trials WHERE NOT {IS_A_RESULT}")
        self._failed_when_validated = {identity for (identity,) in failed}

    def _is_newer_than_validation(self, stored: StoredTrial) -> bool:
        return stored.id > self._last_validated or stored.id in self._failed_when_validated

    def may_reuse(self, stored: StoredTrial, trial: Trial) -> bool:
        """Refuses a result that another command may have computed from outdated data."""
        if stored.id in self._own:
            return True
        if self._fresh:
            return False
        return not (trial.codes and stored.succeeded and self._is_newer_than_validation(stored))

    def _store_body(self, body: str) -> int:
        upsert = """INSERT INTO facts (body) VALUES (?)
                    ON CONFLICT DO UPDATE SET body = body RETURNING id"""
        return int(self.database.execute(upsert, (body,)).fetchone()[0])

    def _store_metadata(self, subject: Configuration | Problem | None) -> int:
        """Returns the id of the metadata. None stands for the versions of the libraries."""
        metadata: dict[str, Any] = versions()
        source = None
        if isinstance(subject, Configuration):
            metadata = solver_metadata(subject)
            source = keep_sources(self._store_folder, metadata["name"], subject.solver.codes, {})
        elif isinstance(subject, Problem):
            metadata = problem_metadata(subject)
            folder = self._store_folder
            source = keep_sources(folder, subject.name, subject.codes, subject.files)
        return self._store_body(
            compact_json({**metadata, "source": source} if source else metadata)
        )

    def _inputs_id(self, trial: Trial, inputs: Sequence[Inputs]) -> int | None:
        if not inputs:
            return None
        of_solver = len(trial.configuration.solver.codes)
        return self._body_id(
            compact_json({"solver": inputs[:of_solver], "problem": inputs[of_solver:]})
        )

    def problem_names(self) -> set[str]:
        """Includes the name of every problem of which the ledger has a trial."""
        query = "SELECT DISTINCT json_extract(body, '$.name') FROM facts"
        return {name for (name,) in self.database.execute(query)}

    def find(self, key: bytes) -> StoredTrial | None:
        row = self.database.execute(
            f"SELECT id, {IS_A_RESULT} FROM trials WHERE key = ?", (key,)
        ).fetchone()
        return StoredTrial(row[0], bool(row[1])) if row else None

    def claim(self, trial: Trial) -> StoredTrial | None:
        """Finds the trial. One that format 1 stored gets today's key.

        That cannot be done when the ledger is migrated: a key of format 1 can only be recognised
        with the solver and the problem in hand.
        """
        found = self.find(trial.key)
        if not found and self._has_format_1:
            found = self._claim_from_format_1(trial)
        if not found and trial.shared_key and not self._fresh:
            found = self._copy_from_another_name(trial)
        if found is None or self.may_reuse(found, trial):
            return found
        if self._fresh:
            self.invalidations.invalidate_one(found.id, FRESH)
        return None

    def _copy_from_another_name(self, trial: Trial) -> StoredTrial | None:
        """Reuses a result whose instance had another name, or another best known value."""
        query = f"""SELECT * FROM trials WHERE key BETWEEN ? AND ? AND withdrawn IS NULL
                    AND {IS_A_RESULT} ORDER BY id DESC"""
        row = self.database.execute(
            query, (trial.shared_key, trial.shared_key + b"\xff" * 9)
        ).fetchone()
        if row is None or not self.may_reuse(StoredTrial(row["id"], succeeded=True), trial):
            return None
        error = None if row["best_f"] is None else row["best_f"] - trial.problem.least_cost
        changes = {"key": trial.key, "problem": self._metadata_id(trial.problem), "error": error}
        values = dict(row) | changes
        identity = (
            self.database.execute(_INSERT, [values[name] for name in _COLUMNS]).lastrowid or 0
        )
        self._own.add(identity)
        return StoredTrial(identity, succeeded=True)

    def _claim_from_format_1(self, trial: Trial) -> StoredTrial | None:
        solver = format_1_fingerprint(trial.configuration.solver, trial.configuration.settings)
        problem = format_1_fingerprint(trial.problem)
        found = self.find(trial.key_with(solver, problem)) if solver and problem else None
        if found:
            subjects = self._metadata_id(trial.configuration), self._metadata_id(trial.problem)
            inputs = self._inputs_id(trial, list(map(self._known_inputs, trial.codes)))
            update = "UPDATE trials SET key = ?, solver = ?, problem = ?, inputs = ? WHERE id = ?"
            self.database.execute(update, (trial.key, *subjects, inputs, found.id))
        return found

    def _rows(self, batch: Sequence[FinishedTrial]) -> Iterator[tuple[Any, ...]]:
        now = time.time()
        for pair, stretch in groupby(batch, attrgetter("trial.configuration", "trial.problem")):
            solver, problem, libraries = map(self._metadata_id, (*pair, None))
            for trial, given, node in stretch:
                outcome = EncodedOutcome.of(given)
                message = outcome.message and (outcome.failure or redact(outcome.message))
                inputs = self._inputs_id(trial, outcome.inputs) if outcome.inputs else None
                yield (
                    *(trial.key, solver, problem, libraries, trial.run, trial.seed, trial.budget),
                    *(now, node, trial.budget_seconds, message, inputs, *outcome[:_OF_THE_OUTCOME]),
                )

    def save(self, batch: Sequence[FinishedTrial]) -> SavedTrials:
        rows = list(self._rows(batch))
        (last,) = self.database.execute("SELECT coalesce(max(id), 0) FROM trials").fetchone()
        if self.database.executemany(_INSERT, rows).rowcount == len(rows):
            saved = SavedTrials(range(last + 1, last + 1 + len(rows)), [], are_all_new=True)
        else:
            self.database.execute("DELETE FROM trials WHERE id > ?", (last,))
            put = [self._put(row, item.trial) for row, item in zip(rows, batch, strict=True)]
            replaced = [identity for identity, was_a_failure in put if was_a_failure]
            saved = SavedTrials([identity for identity, _ in put], replaced, are_all_new=False)
        for identity, (_, outcome, _) in zip(saved.ids, batch, strict=True):
            if self._fresh or outcome.inputs:  # a success of users' code always has inputs
                self._own.add(identity)
        return saved

    def _put(self, values: tuple[Any, ...], trial: Trial) -> tuple[int, bool]:
        """Returns the trial's id, and whether this result took the place of a failure."""
        cursor = self.database.execute(_INSERT, values)
        # If it is there already, it failed before, the sweep names one configuration twice, or
        # another command has just run it.
        earlier = None if cursor.rowcount else self.find(trial.key)
        if earlier is None:
            return cursor.lastrowid or 0, False
        if not earlier.succeeded:
            update = f"UPDATE trials SET ({_NAMES}) = ({_MARKS}) WHERE id = ?"
            self.database.execute(update, (*values, earlier.id))
            return earlier.id, True
        if self.may_reuse(earlier, trial):
            return earlier.id, False
        row = dict(zip(_COLUMNS, values, strict=True))
        theirs = self.row(earlier.id)
        if all(theirs[column] == row[column] for column in _COMPARED):
            return earlier.id, False
        has_same_inputs = theirs["inputs"] == row["inputs"]
        self.invalidations.invalidate_one(earlier.id, CONTRADICTED, for_good=has_same_inputs)
        return self._put(values, trial)

    def row(self, identity: int) -> sqlite3.Row:
        query = "SELECT * FROM trials WHERE id = ?"
        return cast(sqlite3.Row, self.database.execute(query, (identity,)).fetchone())


def stored_outcome(row: sqlite3.Row | Mapping[str, Any]) -> Outcome:
    def number(column: str) -> float:
        return math.nan if row[column] is None else float(row[column])  # SQLite has no NaN

    return Outcome(
        best_f=number("best_f"),
        error=number("error"),
        violation=number("violation"),
        x=json.loads(row["x"]),
        objectives=json.loads(row["objectives"]),
        constraints=json.loads(row["constraints"]),
        evaluations=row["evaluations"],
        seconds=row["seconds"],
        trace=np.frombuffer(row["trace"], "<f8").reshape(-1, 2),
        samples=np.frombuffer(row["witnesses"] or b"", "<f8"),
        times=np.frombuffer(row["times"] or b"", "<f8"),
        cpu_seconds=number("cpu_seconds"),
        processor=row["processor"] or "",
        ending=row["ending"] or "",
        front_history=row["front"] and FrontHistory.from_bytes(row["front"], row["designs"]),
        failure="" if row["status"] == "ok" else row["message"],
        note=row["message"] if row["status"] == "ok" else "",
    )
