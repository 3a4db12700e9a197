"""Reading the ledger, which any number of commands may do while one writes."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from antbench.storage.schema import connect, ledger_errors
from antbench.storage.store import Store
from antbench_suites.errors import InputError, match_name


@dataclass(frozen=True)
class Sweep:
    id: int
    name: str
    kind: str  # "sweep", "tuning job" or "dialogue"
    definition: dict[str, Any]
    planned: int


class Reader:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database
        self.facts = lru_cache(maxsize=4096)(self._load_facts)

    def _load_facts(self, identity: int) -> dict[str, Any]:
        return dict(json.loads(self.database.execute("SELECT body FROM facts WHERE id = ?", (identity,)).fetchone()[0]))

    @property
    def store_id(self) -> str:
        return str(self.database.execute("SELECT id FROM store").fetchone()[0])

    def sweeps(self) -> list[Sweep]:
        """The latest last."""
        rows = self.database.execute("SELECT * FROM sweeps ORDER BY updated")
        return [
            Sweep(row["id"], row["name"], row["kind"], json.loads(row["definition"]), row["planned"]) for row in rows
        ]

    def sweep(self, name: str) -> Sweep:
        sweeps = {sweep.name: sweep for sweep in self.sweeps()}
        return sweeps[match_name(name, sweeps, "sweep")]

    def trials(self, sweep: Sweep, columns: str, condition: str = "1") -> sqlite3.Cursor:
        query = f"""SELECT {columns} FROM entries JOIN trials ON trials.id = entries.trial
                    WHERE sweep = ? AND active AND {condition}"""
        return self.database.execute(query, (sweep.id,))

    def counts(self, sweep: Sweep) -> tuple[int, int]:
        """Trials that succeeded and that failed."""
        ok, failed = self.trials(sweep, "total(status = 'ok'), total(status != 'ok')").fetchone()
        return int(ok), int(failed)

    def changes(self, sweep: Sweep, after: int, limit: int) -> list[sqlite3.Row]:
        query = """SELECT entries.id AS entry, entries.*, trials.* FROM entries LEFT JOIN trials ON trials.id = trial
                   WHERE sequence > ? AND +sweep = ? ORDER BY sequence LIMIT ?"""
        return self.database.execute(query, (after, sweep.id, limit)).fetchall()

    def backlog(self, sweep: Sweep, after: int) -> int:
        query = "SELECT count(*) FROM entries WHERE sequence > ? AND +sweep = ?"
        return int(self.database.execute(query, (after, sweep.id)).fetchone()[0])


@contextmanager
def reading(store: Store) -> Iterator[Reader]:
    if store.job_record.exists() and not store.ledger.exists():
        raise InputError(
            "the results of this detached job are still on the cluster: `antbench status NAME` fetches them."
        )
    if not store.ledger.exists():
        raise InputError(f"there is no ledger in {store.folder}. Run a sweep first, or name its folder with --store.")
    with closing(connect(store.ledger, write=False)) as database, ledger_errors(store.ledger):
        yield Reader(database)
