"""The ledger's tables, and how a ledger is opened. A change to them is a new entry at the end of MIGRATIONS."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from antbench.errors import PlatformError

APPLICATION_ID = int.from_bytes(b"antb")

MIGRATIONS = [
    """
    CREATE TABLE store (id TEXT NOT NULL);
    INSERT INTO store VALUES (lower(hex(randomblob(8))));
    CREATE TABLE sweeps (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, definition TEXT NOT NULL,
        planned INTEGER NOT NULL, generation INTEGER NOT NULL, updated REAL NOT NULL
    );
    -- JSON that many trials share: a solver's settings, a problem's facts, the versions of the libraries.
    CREATE TABLE facts (id INTEGER PRIMARY KEY, body TEXT NOT NULL UNIQUE);
    CREATE TABLE trials (
        id INTEGER PRIMARY KEY, key BLOB NOT NULL UNIQUE,
        solver INTEGER NOT NULL REFERENCES facts, problem INTEGER NOT NULL REFERENCES facts,
        versions INTEGER NOT NULL REFERENCES facts, run INTEGER NOT NULL, seed INTEGER NOT NULL,
        budget INTEGER NOT NULL, status TEXT NOT NULL, best_f REAL, error REAL, violation REAL,
        evaluations INTEGER NOT NULL, feasible_evaluations INTEGER NOT NULL, constraint_evaluations INTEGER NOT NULL,
        seconds REAL NOT NULL, finished REAL NOT NULL, node TEXT NOT NULL, message TEXT NOT NULL,
        x TEXT NOT NULL, objectives TEXT NOT NULL, constraints TEXT NOT NULL,
        trace BLOB NOT NULL  -- little-endian doubles: evaluations, cost, evaluations, cost, ...
    );
    -- What a sweep holds, one row for each MLflow run: a trial, or a note such as its summary.
    -- A row that changes takes a new, highest `sequence`, which is how MLflow's writer finds it.
    CREATE TABLE entries (
        id INTEGER PRIMARY KEY, sweep INTEGER NOT NULL REFERENCES sweeps, sequence INTEGER NOT NULL UNIQUE,
        revised INTEGER NOT NULL DEFAULT 0, generation INTEGER NOT NULL, active INTEGER NOT NULL DEFAULT 1,
        trial INTEGER NOT NULL, label TEXT NOT NULL, parent INTEGER REFERENCES entries, note TEXT,
        UNIQUE (trial, sweep, label)  -- a note has trial 0
    );
    """
]


def connect(path: Path, *, write: bool) -> sqlite3.Connection:
    with ledger_errors(path):
        database = sqlite3.connect(path, timeout=60)
        database.row_factory = sqlite3.Row
        version = database.execute("PRAGMA user_version").fetchone()[0]
        is_empty = not database.execute("SELECT 1 FROM sqlite_master").fetchone()
        if not is_empty and database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise PlatformError(f"{path} is not an antbench ledger. Choose another store.")
        if version > len(MIGRATIONS):
            raise PlatformError(
                f"{path} has format {version}, but this antbench reads up to {len(MIGRATIONS)}. Upgrade antbench."
            )
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            database.execute("PRAGMA journal_mode = WAL")
            database.executescript(
                f"BEGIN; {script} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number}; COMMIT;"
            )
        database.execute("PRAGMA synchronous = NORMAL" if write else "PRAGMA query_only = ON")
    return database


@contextmanager
def ledger_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        full = getattr(error, "sqlite_errorname", "").startswith(("SQLITE_FULL", "SQLITE_IOERR"))
        remedy = " The disk may be full: free some space, then run the same command to resume." if full else ""
        raise PlatformError(f"cannot use the ledger {path}: {error}.{remedy}") from None
