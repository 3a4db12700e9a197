"""The ledger's tables, and how a ledger is opened.

A change to the tables is a new script at the end of MIGRATIONS. Released scripts never change, so
some names in them differ from those in the code: the table `facts` holds metadata, `note` holds a
summary run, `witnesses` holds stored samples, and `withdrawn` says why a trial is invalid.
"""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from antbench.errors import PlatformError
from antbench.storage import wal
from antbench.storage.store import store_lock
from antbench.trial import LASTING_FAILURES
from antbench_core.errors import InputError

APPLICATION_ID = int.from_bytes(b"antb")
OLDEST_READ_AS_IT_IS = 1  # from this format on, only a command that writes has to migrate

# The values of entries.active. A waiting trial is done, but those it replaces still stand.
SUPERSEDED, CURRENT, WAITING = range(3)
NEXT_SEQUENCE = "(SELECT coalesce(max(sequence), 0) + 1 FROM entries)"
_LASTING = ", ".join(f"'{ending}'" for ending in LASTING_FAILURES)
IS_A_RESULT = f"(status = 'ok' OR coalesce(ending, '') IN ({_LASTING}))"  # as `is_a_result` has it

MIGRATIONS = [
    """
    CREATE TABLE store (id TEXT NOT NULL);
    INSERT INTO store VALUES (lower(hex(randomblob(8))));
    CREATE TABLE sweeps (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, kind TEXT NOT NULL,
        definition TEXT NOT NULL, planned INTEGER NOT NULL, generation INTEGER NOT NULL,
        updated REAL NOT NULL
    );
    -- JSON that many trials share: a solver's settings, a problem's facts, libraries' versions.
    CREATE TABLE facts (id INTEGER PRIMARY KEY, body TEXT NOT NULL UNIQUE);
    CREATE TABLE trials (
        id INTEGER PRIMARY KEY, key BLOB NOT NULL UNIQUE,
        solver INTEGER NOT NULL REFERENCES facts, problem INTEGER NOT NULL REFERENCES facts,
        versions INTEGER NOT NULL REFERENCES facts, run INTEGER NOT NULL, seed INTEGER NOT NULL,
        budget INTEGER NOT NULL, status TEXT NOT NULL, best_f REAL, error REAL, violation REAL,
        evaluations INTEGER NOT NULL, feasible_evaluations INTEGER NOT NULL,
        constraint_evaluations INTEGER NOT NULL,
        seconds REAL NOT NULL, finished REAL NOT NULL, node TEXT NOT NULL, message TEXT NOT NULL,
        x TEXT NOT NULL, objectives TEXT NOT NULL, constraints TEXT NOT NULL,
        trace BLOB NOT NULL  -- little-endian doubles: evaluations, cost, evaluations, cost, ...
    );
    -- What a sweep holds, one row for each MLflow run: a trial, or a note such as its summary.
    -- A row that changes takes a new, highest `sequence`, which is how MLflow's writer finds it.
    CREATE TABLE entries (
        id INTEGER PRIMARY KEY, sweep INTEGER NOT NULL REFERENCES sweeps,
        sequence INTEGER NOT NULL UNIQUE, revised INTEGER NOT NULL DEFAULT 0,
        generation INTEGER NOT NULL, active INTEGER NOT NULL DEFAULT 1, trial INTEGER NOT NULL,
        label TEXT NOT NULL, parent INTEGER REFERENCES entries, note TEXT,
        UNIQUE (trial, sweep, label)  -- a note has trial 0
    );
    """,
    """
    -- Keys rest on revisions, and an entry may be waiting. The trials so far keep their keys of
    -- format 1 until a command asks for them.
    ALTER TABLE store ADD COLUMN last_format_1_trial INTEGER NOT NULL DEFAULT 0;
    UPDATE store SET last_format_1_trial = (SELECT coalesce(max(id), 0) FROM trials);
    -- Of a trial with users' code: what that read, and its first evaluations as doubles.
    ALTER TABLE trials ADD COLUMN inputs INTEGER REFERENCES facts;
    ALTER TABLE trials ADD COLUMN witnesses BLOB;
    -- Why it is not reused. Its key then has a suffix, which makes room for its successor.
    ALTER TABLE trials ADD COLUMN withdrawn TEXT;
    ALTER TABLE trials ADD COLUMN for_good INTEGER;
    """,
    """
    -- A copy of a ledger hands out the same ids and sequences as its original. The random mark of
    -- the command that began last before one of them tells the two histories apart.
    CREATE TABLE commands (
        first_sequence INTEGER PRIMARY KEY, first_entry INTEGER NOT NULL, mark TEXT NOT NULL
    );
    CREATE INDEX commands_by_entry ON commands (first_entry);
    """,
    f"""
    -- Each transaction changes these, which ties a write-ahead log to its ledger.
    ALTER TABLE store ADD COLUMN marks TEXT;
    UPDATE store SET marks = '{wal.FIRST_MARKS}';
    UPDATE store SET marks = {wal.NEXT_MARKS};
    -- What cannot be made again from the trials, such as a tuning job's plots and its study.
    CREATE TABLE files (
        sweep INTEGER NOT NULL REFERENCES sweeps, path TEXT NOT NULL, content BLOB NOT NULL,
        UNIQUE (sweep, path)
    );
    """,
    """
    ALTER TABLE trials ADD COLUMN traceback TEXT;
    """,
    """
    ALTER TABLE trials ADD COLUMN times BLOB;  -- doubles: CPU seconds at each point of a trace
    ALTER TABLE trials ADD COLUMN cpu_seconds REAL;
    ALTER TABLE trials ADD COLUMN processor TEXT;
    ALTER TABLE trials ADD COLUMN ending TEXT;  -- of a runner
    -- A budget in CPU seconds, or a runner's cutoff. The budget in evaluations is then 0.
    ALTER TABLE trials ADD COLUMN budget_seconds REAL;
    -- Of a trial that keeps its front, as `FrontHistory` has them. Its best_f is a hypervolume.
    ALTER TABLE trials ADD COLUMN front BLOB;
    ALTER TABLE trials ADD COLUMN designs BLOB;
    """,
]

_BROKEN_ROWS = (
    "facts WHERE NOT iif(json_valid(body), json_type(body) = 'object', 0)",
    "sweeps WHERE NOT iif(json_valid(definition), json_type(definition) = 'object', 0)",
    "entries WHERE NOT trial AND NOT iif(json_valid(note), json_type(note) = 'object', 0)",
    "entries WHERE trial AND trial NOT IN (SELECT id FROM trials)",
    "trials WHERE length(trace) % 16 OR typeof(trace) != 'blob'",
    "pragma_foreign_key_check('trials')",
)
_BROKEN_LATER_COLUMNS = """trials WHERE typeof(times) NOT IN ('null', 'blob')
                   OR 2 * length(times) NOT IN (0, length(trace))
                   OR typeof(front) NOT IN ('null', 'blob') OR length(front) % 8
                   OR typeof(designs) NOT IN ('null', 'blob') OR length(designs) % 8"""


def _format_of(database: sqlite3.Connection, path: Path) -> int:
    """0 for an empty file."""
    # One statement, so that a ledger being made at this moment is seen whole or not at all.
    version, application, tables = database.execute(
        """SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master)
           FROM pragma_user_version, pragma_application_id"""
    ).fetchone()
    if tables and application != APPLICATION_ID:
        raise PlatformError(f"{path} is not an antbench ledger. Choose another store.")
    if version > len(MIGRATIONS):
        raise PlatformError(
            f"{path} has format {version}, but this antbench reads up to {len(MIGRATIONS)}. "
            "Upgrade antbench."
        )
    return int(version)


def _migrate(database: sqlite3.Connection, path: Path) -> None:
    """In one transaction, so an interruption leaves the ledger as it was."""
    with store_lock(path.with_suffix(".lock")):  # another command may be starting too
        version = _format_of(database, path)
        database.execute("PRAGMA journal_mode = WAL")
        database.executescript(
            f"""BEGIN IMMEDIATE; {"".join(MIGRATIONS[version:])}
                PRAGMA application_id = {APPLICATION_ID};
                PRAGMA user_version = {len(MIGRATIONS)}; COMMIT;"""
        )


def no_ledger(folder: Path) -> InputError:
    return InputError(
        f"there is no ledger in {folder}. Run a sweep first, or name its folder with --store."
    )


def _open_read_only(path: Path) -> sqlite3.Connection:
    """SQLite needs to make a file beside a ledger with a log, unless that file is there."""
    log = wal.log_of(path)
    if path.with_name(f"{path.name}-shm").exists() and log.exists():
        return sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", timeout=60, uri=True)
    if not (log.exists() and log.stat().st_size):
        return wal.open_file_alone(path)
    with tempfile.TemporaryDirectory() as folder:
        for file in (path, log):
            shutil.copyfile(file, Path(folder, file.name))
        database = sqlite3.connect("")  # a temporary one
        with closing(sqlite3.connect(Path(folder, path.name))) as copy:
            copy.backup(database)
    return database


def connect(path: Path, *, write: bool) -> sqlite3.Connection:
    wal.refuse_stale_log(path)
    with ledger_errors(path):
        is_writable = write or all(os.access(item, os.W_OK) for item in (path, path.parent))
        database = sqlite3.connect(path, timeout=60) if is_writable else _open_read_only(path)
        database.row_factory = sqlite3.Row
        version = _format_of(database, path)
        if not version and not write:
            raise no_ledger(path.parent)
        if version < (len(MIGRATIONS) if write else OLDEST_READ_AS_IT_IS):
            _migrate(database, path)
        database.execute("PRAGMA synchronous = NORMAL" if write else "PRAGMA query_only = ON")
    return database


@contextmanager
def write_transaction(database: sqlite3.Connection, path: Path) -> Iterator[sqlite3.Connection]:
    """Takes the write lock at once, so that no other command changes what is read."""
    with ledger_errors(path), database:
        database.execute("BEGIN IMMEDIATE")
        database.execute(f"UPDATE main.store SET marks = {wal.NEXT_MARKS}")
        yield database


def _objects(database: sqlite3.Connection) -> set[tuple[str, ...]]:
    query = "SELECT type, name FROM sqlite_master WHERE name NOT LIKE 'sqlite%'"
    objects = set(database.execute(query))
    query = "SELECT ?1, name FROM pragma_table_xinfo(?1) WHERE NOT hidden"
    return objects.union(*(database.execute(query, (name,)) for _, name in objects))


def check_foreign_ledger(path: Path) -> None:
    """Raises InputError unless a ledger from elsewhere is whole, and has only our own tables."""
    with closing(sqlite3.connect(path)) as database, closing(sqlite3.connect(":memory:")) as ours:
        database.execute("PRAGMA trusted_schema = OFF")
        ours.executescript("".join(MIGRATIONS[: _format_of(database, path)]))
        if not _objects(ours) or _objects(database) != _objects(ours):
            raise InputError("its ledger does not have antbench's tables.")
        if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise InputError("its ledger is damaged.")
        broken = [*_BROKEN_ROWS, *[_BROKEN_LATER_COLUMNS] * (("trials", "times") in _objects(ours))]
        if any(database.execute(f"SELECT 1 FROM {rows}").fetchone() for rows in broken):
            raise InputError("its ledger is damaged: some rows do not fit the others.")


@contextmanager
def ledger_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        message = f"cannot use the ledger {path}: {error}."
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            message += (
                " The disk may be full: free some space, then run the same command to resume."
            )
        elif getattr(error, "sqlite_errorname", "").startswith("SQLITE_CORRUPT"):
            message += " It is damaged: unpack your latest pack into a new store."
        raise PlatformError(message) from None
