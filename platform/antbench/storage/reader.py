"""Reading the ledger, which any number of commands may do while others write."""

import json
import secrets
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any, NamedTuple

from antbench.console import plural
from antbench.storage.reuse.invalidate import STILL_TRUE
from antbench.storage.schema import CURRENT, connect, ledger_errors, no_ledger
from antbench.storage.store import Store
from antbench.trial import AT_A_LIMIT
from antbench_core.errors import InputError
from antbench_core.names import match_name


def begin_command(database: sqlite3.Connection) -> None:
    """Gives what this command writes a random mark. The caller holds the transaction."""
    database.execute(
        """INSERT OR REPLACE INTO commands VALUES (
               (SELECT coalesce(max(sequence), 0) + 1 FROM entries),
               (SELECT coalesce(max(id), 0) + 1 FROM entries), ?)""",
        (secrets.token_hex(6),),
    )


class History:
    """Tells a ledger from its copies and backups, which share its id but not its later history.

    What was written before format 3 has the empty mark.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @cached_property
    def _has_marks(self) -> bool:
        query = "SELECT 1 FROM sqlite_master WHERE name = 'commands'"
        return self._database.execute(query).fetchone() is not None

    def _mark(self, column: str, value: int) -> str:
        query = f"""SELECT mark FROM commands WHERE {column} <= ?
                    ORDER BY {column} DESC, first_sequence DESC LIMIT 1"""
        row = self._database.execute(query, (value,)).fetchone() if self._has_marks else None
        return str(row[0]) if row else ""

    def mark_of_entry(self, entry: int) -> str:
        return self._mark("first_entry", entry)

    def mark_of_sequence(self, sequence: int) -> str:
        return self._mark("first_sequence", sequence)

    def last_sequence(self) -> int:
        query = "SELECT coalesce(max(sequence), 0) FROM entries"
        return int(self._database.execute(query).fetchone()[0])

    def passed_through(self, sequence: int, mark: str) -> bool:
        return sequence <= self.last_sequence() and self.mark_of_sequence(sequence) == mark


@dataclass(frozen=True)
class Sweep:
    """Describes one sweep, tuning job or dialogue, as its latest command left it."""

    id: int
    name: str
    kind: str  # "sweep", "tuning job" or "dialogue"
    definition: dict[str, Any]
    planned: int
    generation: int

    @property
    def tracking(self) -> str:
        """Says what MLflow gets: "all", "summaries" or "none"."""
        return str(self.definition.get("tracking", "all"))


_CHANGED_SINCE = {
    "all": "sequence > ? AND +sweep = ?",
    "summaries": "+sequence > ? AND sweep = ? AND trial = 0",
    "none": "0 AND ? AND ?",
}


# The columns of the trials that a ledger lacks if no command has written to it since they came.
LATER_COLUMNS = dict.fromkeys(
    ("witnesses", "traceback", "times", "cpu_seconds", "processor", "ending", "budget_seconds")
) | dict.fromkeys(("front", "designs"))


class TrialCounts(NamedTuple):
    done: int
    failed: int


class SweepInputs(NamedTuple):
    inputs: dict[tuple[str, str], set[str]]  # by solver or problem, and input: the states it had
    invalid: Counter[str]  # trials that are known to be out of date, by the reason


class Reader:
    """Reads an open ledger and never changes it.

    `metadata(id)` returns a row of shared metadata.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database
        self.history = History(database)
        self.metadata = lru_cache(maxsize=4096)(self._load_metadata)

    def _load_metadata(self, identity: int) -> dict[str, Any]:
        row = self.database.execute("SELECT body FROM facts WHERE id = ?", (identity,)).fetchone()
        return dict(json.loads(row["body"]))

    @cached_property
    def store_id(self) -> str:
        return str(self.database.execute("SELECT id FROM store").fetchone()[0])

    @cached_property
    def has_format_1(self) -> bool:
        """Whether an upgraded ledger holds trials that ledger format 1 stored."""
        return bool(self.database.execute("SELECT last_format_1_trial FROM store").fetchone()[0])

    @cached_property
    def _columns(self) -> set[str]:
        return {row["name"] for row in self.database.execute("PRAGMA table_info(trials)")}

    def column(self, name: str) -> str:
        """Returns what selects a column of the trials, which an earlier format may lack."""
        return "NULL" if name in LATER_COLUMNS and name not in self._columns else name

    def sweeps(self) -> list[Sweep]:
        """Returns all sweeps, with the one that was written last at the end."""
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
        """Selects every trial that the sweep has ever held."""
        query = f"""SELECT {columns} FROM entries JOIN trials ON trials.id = entries.trial
                    WHERE sweep = ? AND {condition}"""
        return self.database.execute(query, (sweep.id,))

    def trials(self, sweep: Sweep, columns: str, condition: str = "1") -> sqlite3.Cursor:
        """Selects the trials that are the sweep's current results."""
        return self.all_trials(sweep, columns, f"active = {CURRENT} AND {condition}")

    def progress(self, sweep: Sweep) -> TrialCounts:
        """Counts the trials of the latest command."""
        columns = "total(status = 'ok'), total(status != 'ok')"
        done, failed = self.all_trials(
            sweep, columns, f"generation = {sweep.generation}"
        ).fetchone()
        return TrialCounts(int(done), int(failed))

    def failures(self, sweep: Sweep) -> Counter[str]:
        """Counts the failed trials by their message."""
        return Counter(dict(self.trials(sweep, "message, count(*)", "status != 'ok' GROUP BY 1")))

    def has_faults(self, sweep: Sweep) -> bool:
        """Whether any trial failed, except by reaching a runner's limit on time or memory."""
        endings = self.trials(sweep, f"DISTINCT {self.column('ending')}", "status != 'ok'")
        return any(ending not in AT_A_LIMIT for (ending,) in endings)

    def remarks(self, sweep: Sweep) -> list[str]:
        """Returns a line for each problem on which trials met failed designs or noise."""
        columns = "problem, count(*), min(message)"
        rows = self.trials(sweep, columns, "status = 'ok' AND message != '' GROUP BY 1")
        return [
            f"{plural(trials, 'trial')} on {self.metadata(problem)['name']} "
            f"{'has' if trials == 1 else 'have'} a message, such as: {message}"
            for problem, trials, message in rows
        ]

    def rerun_warning(self, sweep: Sweep, store: Store) -> str | None:
        """Returns a warning while the sweep shows results that no longer hold."""
        reasons = sweep.definition.get("outdated")
        if not reasons:
            return None
        return (
            f"these are the results of {sweep.name} from before {reasons[0]}. Its rerun has done "
            f"{self.progress(sweep).done:,} of {plural(sweep.planned, 'trial')}; "
            f"`{store.command('export', sweep.name, '--all')}` has those too."
        )

    def inputs_of(self, sweep: Sweep) -> SweepInputs:
        found = SweepInputs(defaultdict(set), Counter())
        if "inputs" not in self._columns:  # format 1
            return found
        selected = "solver, problem, inputs, withdrawn, count(*) AS trials"
        having_any = "(inputs OR withdrawn IS NOT NULL) GROUP BY 1, 2, 3, 4"
        for row in self.trials(sweep, selected, having_any):
            if row["withdrawn"] not in STILL_TRUE:
                found.invalid[row["withdrawn"]] += row["trials"]
            for role, records in self.metadata(row["inputs"]).items() if row["inputs"] else ():
                for name, state in chain.from_iterable(record.items() for record in records):
                    found.inputs[self.metadata(row[role])["name"], name].add(state)
        return found

    def changes(self, sweep: Sweep, after: int, limit: int) -> list[sqlite3.Row]:
        """Returns the entries that MLflow lacks, if it has those up to that sequence."""
        query = f"""SELECT entries.id AS entry, entries.*, trials.*
                    FROM entries LEFT JOIN trials ON trials.id = trial
                    WHERE {_CHANGED_SINCE[sweep.tracking]} ORDER BY sequence LIMIT ?"""
        return self.database.execute(query, (after, sweep.id, limit)).fetchall()

    def last_trial_change(self, sweep: Sweep) -> int:
        query = "SELECT coalesce(max(sequence), 0) FROM entries WHERE sweep = ? AND trial"
        return int(self.database.execute(query, (sweep.id,)).fetchone()[0])

    def summary(self, sweep: Sweep) -> dict[str, Any]:
        """Returns the fields of the summary run of the whole sweep, or an empty dict."""
        query = "SELECT note FROM entries WHERE trial = 0 AND sweep = ? AND label = 'summary'"
        row = self.database.execute(query, (sweep.id,)).fetchone()
        return dict(json.loads(row["note"])) if row else {}

    def summary_runs(self, sweep: Sweep) -> list[sqlite3.Row]:
        """Returns the current summary runs, in the form of `changes`."""
        query = f"""SELECT id AS entry, * FROM entries
                    WHERE trial = 0 AND sweep = ? AND active = {CURRENT}"""
        return self.database.execute(query, (sweep.id,)).fetchall()

    def summaries(self, sweep: Sweep, after: int) -> list[sqlite3.Row]:
        """Returns the summary runs of the sweep and of its first solvers that have changed since
        then.
        """
        query = """SELECT id AS entry, * FROM entries
                   WHERE trial = 0 AND sweep = ? AND +sequence > ?
                   AND (label = 'summary' OR label LIKE 'solver %')
                   ORDER BY sequence DESC LIMIT 40"""
        return self.database.execute(query, (sweep.id, after)).fetchall()[::-1]

    def running_summary_runs(self, sweep: int) -> list[int]:
        query = """SELECT id FROM entries
                   WHERE trial = 0 AND sweep = ? AND json_extract(note, '$.status') = 'RUNNING'"""
        return [entry for (entry,) in self.database.execute(query, (sweep,))]

    def files(self, sweep: Sweep) -> dict[str, bytes]:
        if not self.database.execute("SELECT 1 FROM sqlite_master WHERE name = 'files'").fetchone():
            return {}
        query = "SELECT path, content FROM files WHERE sweep = ?"
        return dict(map(tuple, self.database.execute(query, (sweep.id,))))

    def entries(self, sweep: Sweep) -> Iterator[int]:
        query = "SELECT id FROM entries WHERE sweep = ?"
        return (entry for (entry,) in self.database.execute(query, (sweep.id,)))

    def count_changes(self, sweep: Sweep, after: int) -> int:
        query = f"SELECT count(*) FROM entries WHERE {_CHANGED_SINCE[sweep.tracking]}"
        return int(self.database.execute(query, (after, sweep.id)).fetchone()[0])


@contextmanager
def reading(store: Store) -> Iterator[Reader]:
    if store.job_record.exists() and not store.ledger.exists():
        raise InputError(
            "the results of this detached job are still on the cluster: "
            f"`{store.command('status')}` fetches them."
        )
    if not store.ledger.exists():
        raise no_ledger(store.folder)
    with closing(connect(store.ledger, write=False)) as database, ledger_errors(store.ledger):
        yield Reader(database)
