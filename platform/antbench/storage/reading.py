"""Reading the ledger, which any number of commands may do while others write."""

import json
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any, NamedTuple

from antbench.console import plural
from antbench.storage.history import History
from antbench.storage.schema import CURRENT, connect, ledger_errors, no_ledger
from antbench.storage.store import Store
from antbench.storage.withdrawals import FRESH
from antbench_core.errors import InputError
from antbench_core.names import match_name


@dataclass(frozen=True)
class Sweep:
    id: int
    name: str
    kind: str  # "sweep", "tuning job" or "dialogue"
    definition: dict[str, Any]
    planned: int
    generation: int


class TrialCounts(NamedTuple):
    done: int
    failed: int


class Provenance(NamedTuple):
    inputs: dict[tuple[str, str], set[str]]  # by solver or problem, and input: the states it had
    withdrawn: Counter[str]  # trials that are known to be out of date, by the reason


class Reader:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database
        self.history = History(database)
        self.facts = lru_cache(maxsize=4096)(self._load_facts)

    def _load_facts(self, identity: int) -> dict[str, Any]:
        row = self.database.execute("SELECT body FROM facts WHERE id = ?", (identity,)).fetchone()
        return dict(json.loads(row["body"]))

    @cached_property
    def store_id(self) -> str:
        return str(self.database.execute("SELECT id FROM store").fetchone()[0])

    def sweeps(self) -> list[Sweep]:
        """The latest last."""
        return [
            Sweep(
                id=row["id"],
                name=row["name"],
                kind=row["kind"],
                definition=json.loads(row["definition"]),
                planned=row["planned"],
                generation=row["generation"],
            )
            for row in self.database.execute("SELECT * FROM sweeps ORDER BY updated")
        ]

    def sweep(self, name: str) -> Sweep:
        sweeps = {sweep.name: sweep for sweep in self.sweeps()}
        return sweeps[match_name(name, sweeps, "sweep")]

    def all_trials(self, sweep: Sweep, columns: str, condition: str = "1") -> sqlite3.Cursor:
        """Every trial that the sweep has ever held."""
        query = f"""SELECT {columns} FROM entries JOIN trials ON trials.id = entries.trial
                    WHERE sweep = ? AND {condition}"""
        return self.database.execute(query, (sweep.id,))

    def trials(self, sweep: Sweep, columns: str, condition: str = "1") -> sqlite3.Cursor:
        """Those that are its results."""
        return self.all_trials(sweep, columns, f"active = {CURRENT} AND {condition}")

    def progress(self, sweep: Sweep) -> TrialCounts:
        """Of the latest command."""
        columns = "total(status = 'ok'), total(status != 'ok')"
        done, failed = self.all_trials(
            sweep, columns, f"generation = {sweep.generation}"
        ).fetchone()
        return TrialCounts(int(done), int(failed))

    def failures(self, sweep: Sweep) -> Counter[str]:
        """The failed trials, by their message."""
        return Counter(dict(self.trials(sweep, "message, count(*)", "status != 'ok' GROUP BY 1")))

    def remarks(self, sweep: Sweep) -> list[str]:
        """For each problem with failed designs or noise: in how many trials, and one's words."""
        columns = "problem, count(*), min(message)"
        rows = self.trials(sweep, columns, "status = 'ok' AND message != '' GROUP BY 1")
        return [
            f"{plural(trials, 'trial')} on {self.facts(problem)['name']} "
            f"{'has' if trials == 1 else 'have'} a message, such as: {message}"
            for problem, trials, message in rows
        ]

    def rerun_warning(self, sweep: Sweep) -> str | None:
        """What a reader must know while the sweep shows results that no longer hold."""
        reasons = sweep.definition.get("outdated")
        if not reasons:
            return None
        return (
            f"these are the results of {sweep.name} from before {reasons[0]}. Its rerun has done "
            f"{self.progress(sweep).done:,} of {plural(sweep.planned, 'trial')}; "
            "`antbench export --all` has those too."
        )

    def provenance(self, sweep: Sweep) -> Provenance:
        found = Provenance(defaultdict(set), Counter())
        columns = {row["name"] for row in self.database.execute("PRAGMA table_info(trials)")}
        if "inputs" not in columns:  # format 1
            return found
        selected = "solver, problem, inputs, withdrawn, count(*) AS trials"
        having_any = "(inputs OR withdrawn IS NOT NULL) GROUP BY 1, 2, 3, 4"
        for row in self.trials(sweep, selected, having_any):
            if row["withdrawn"] not in (None, FRESH):
                found.withdrawn[row["withdrawn"]] += row["trials"]
            for role, records in self.facts(row["inputs"]).items() if row["inputs"] else ():
                for name, state in chain.from_iterable(record.items() for record in records):
                    found.inputs[self.facts(row[role])["name"], name].add(state)
        return found

    def changes(self, sweep: Sweep, after: int, limit: int) -> list[sqlite3.Row]:
        query = """SELECT entries.id AS entry, entries.*, trials.*
                   FROM entries LEFT JOIN trials ON trials.id = trial
                   WHERE sequence > ? AND +sweep = ? ORDER BY sequence LIMIT ?"""
        return self.database.execute(query, (after, sweep.id, limit)).fetchall()

    def notes(self, sweep: Sweep) -> list[sqlite3.Row]:
        """The current ones, in the form of `changes`."""
        query = f"""SELECT id AS entry, * FROM entries
                    WHERE trial = 0 AND sweep = ? AND active = {CURRENT}"""
        return self.database.execute(query, (sweep.id,)).fetchall()

    def summaries(self, sweep: Sweep, after: int) -> list[sqlite3.Row]:
        """The notes on the whole sweep and on its first solvers that have changed since then."""
        query = """SELECT id AS entry, * FROM entries
                   WHERE trial = 0 AND sweep = ? AND +sequence > ?
                   AND (label = 'summary' OR label LIKE 'solver %')
                   ORDER BY sequence DESC LIMIT 40"""
        return self.database.execute(query, (sweep.id, after)).fetchall()[::-1]

    def running_notes(self, sweep: int) -> list[int]:
        query = """SELECT id FROM entries
                   WHERE trial = 0 AND sweep = ? AND json_extract(note, '$.status') = 'RUNNING'"""
        return [entry for (entry,) in self.database.execute(query, (sweep,))]

    def entries(self, sweep: Sweep) -> Iterator[int]:
        query = "SELECT id FROM entries WHERE sweep = ?"
        return (entry for (entry,) in self.database.execute(query, (sweep.id,)))

    def backlog(self, sweep: Sweep, after: int) -> int:
        query = "SELECT count(*) FROM entries WHERE sequence > ? AND +sweep = ?"
        return int(self.database.execute(query, (after, sweep.id)).fetchone()[0])


@contextmanager
def reading(store: Store) -> Iterator[Reader]:
    if store.job_record.exists() and not store.ledger.exists():
        raise InputError(
            "the results of this detached job are still on the cluster: "
            "`antbench status NAME` fetches them."
        )
    if not store.ledger.exists():
        raise no_ledger(store.folder)
    with closing(connect(store.ledger, write=False)) as database, ledger_errors(store.ledger):
        yield Reader(database)
