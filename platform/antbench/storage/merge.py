"""Adding the sweeps of one ledger to another, in one transaction.

Nothing is overwritten. A trial that both ledgers have is kept once. If they have different results
under one key, both are kept, so that each sweep still shows its own. Only one can be reused.
"""

import json
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from antbench.storage.editing import summary_run_under_name
from antbench.storage.reader import Reader, Sweep, begin_command
from antbench.storage.reuse.invalidate import KEY_BYTES, OF_ANOTHER_STORE, Invalidations
from antbench.storage.schema import CURRENT, connect, ledger_errors, write_transaction
from antbench.storage.sweep_command import under_name
from antbench_core.hashing import digest

_LONGEST_NAME = 180  # before its suffix
_COPIED = (
    "run, seed, budget, status, best_f, error, violation, evaluations, feasible_evaluations, "
    "constraint_evaluations, seconds, finished, node, message, x, objectives, constraints, trace, "
    "witnesses, traceback, times, cpu_seconds, processor, ending, budget_seconds, front, designs"
)
_RESULT = ("status", "best_f", "violation", "evaluations", "x", "trace", "message", "front")
# Where time is limited, it is a part of the result.
_SAME_TIME = "(mine.budget_seconds IS NULL OR mine.cpu_seconds IS theirs.cpu_seconds)"
_THEIR_KEY = f"substr(theirs.key, 1, {KEY_BYTES})"


def _our_fact(column: str) -> str:
    return f"(SELECT ours FROM fact_ids WHERE fact_ids.theirs = theirs.{column})"


_ADD_TRIALS = [
    """INSERT INTO fact_ids (theirs)
       WITH wanted AS (SELECT * FROM other.trials WHERE id IN (SELECT theirs FROM trial_ids))
       SELECT solver FROM wanted UNION SELECT problem FROM wanted UNION SELECT versions FROM wanted
       UNION SELECT inputs FROM wanted WHERE inputs""",
    """INSERT OR IGNORE INTO main.facts (body)
       SELECT body FROM other.facts WHERE id IN (SELECT theirs FROM fact_ids) ORDER BY id""",
    """UPDATE fact_ids SET ours = (
           SELECT id FROM main.facts
           WHERE body = (SELECT body FROM other.facts WHERE id = theirs))""",
    f"""UPDATE trial_ids SET ours = (
            SELECT min(mine.id) FROM other.trials AS theirs CROSS JOIN main.trials AS mine
            WHERE theirs.id = trial_ids.theirs
            AND mine.key BETWEEN {_THEIR_KEY} AND CAST({_THEIR_KEY} || x'ff' AS BLOB)
            AND {" AND ".join(f"mine.{column} IS theirs.{column}" for column in _RESULT)}
            AND {_SAME_TIME} AND mine.inputs IS {_our_fact("inputs")}
            AND nullif(mine.withdrawn, :other) IS nullif(theirs.withdrawn, :other))
        WHERE :last""",
    """UPDATE trial_ids SET ours = :last + place FROM (
           SELECT theirs AS id, row_number() OVER (ORDER BY theirs) AS place
           FROM trial_ids WHERE ours IS NULL) WHERE id = theirs""",
    # A failure gives up its key to a success.
    """UPDATE main.trials SET key = CAST(key || id AS BLOB), withdrawn = :other, for_good = 1
       WHERE status != 'ok' AND withdrawn IS NULL AND EXISTS (
           SELECT 1 FROM other.trials AS theirs JOIN trial_ids ON trial_ids.theirs = theirs.id
           WHERE theirs.key = trials.key AND theirs.status = 'ok')""",
    f"""INSERT INTO main.trials
            (id, key, withdrawn, for_good, solver, problem, versions, inputs, {_COPIED})
        SELECT ours,
            iif(withdrawn IS NULL AND NOT is_taken, key, CAST({_THEIR_KEY} || ours AS BLOB)),
            coalesce(withdrawn, iif(is_taken, :other, NULL)),
            coalesce(for_good, iif(is_taken AND inputs IS NULL, 1, NULL)),
            {", ".join(map(_our_fact, ("solver", "problem", "versions", "inputs")))}, {_COPIED}
        FROM (
            SELECT theirs.*, ours, EXISTS (
                SELECT 1 FROM main.trials WHERE key = theirs.key AND id <= :last) AS is_taken
            FROM trial_ids CROSS JOIN other.trials AS theirs ON theirs.id = trial_ids.theirs
            WHERE ours > :last) AS theirs""",
    """UPDATE main.store SET last_format_1_trial = (SELECT max(id) FROM main.trials)
       WHERE (SELECT last_format_1_trial FROM other.store)
       AND EXISTS (SELECT 1 FROM main.trials)""",
]
_ADD_ENTRIES = f"""
    INSERT OR IGNORE INTO main.entries
        (id, sweep, sequence, generation, active, trial, label, parent, note)
    SELECT :entry + place, :sweep, :sequence + place, generation, active,
        iif(trial, (SELECT ours FROM trial_ids WHERE theirs = trial), 0), label,
        :entry + (SELECT place FROM entry_ids WHERE theirs = parent), note
    FROM entry_ids CROSS JOIN other.entries ON id = theirs
    WHERE NOT trial OR active = {CURRENT} OR :with_superseded
    ORDER BY active != {CURRENT}, place"""


class Arrival(NamedTuple):
    """Says what becomes of one sweep of the other ledger."""

    sweep: Sweep
    name: str  # in this ledger
    is_new: bool  # otherwise this ledger has the same results under that name


class MergeCounts(NamedTuple):
    """Counts the other ledger's trials that were added, and those that were there already."""

    added: int
    known: int


def _signature(reader: Reader, sweep: Sweep) -> str:
    """Is a hash of the sweep's current results, and not of when or where they were computed."""
    columns = "label, solver, problem, run, seed, budget, status, best_f, x"
    rows = []
    for label, solver, problem, *result in reader.trials(sweep, columns):
        place = [reader.metadata(problem)[key] for key in ("name", "dim", "instance")]
        rows.append(repr((label, reader.metadata(solver)["settings"], place, result)))
    notes = [json.loads(row["note"]) for row in reader.summary_runs(sweep)]
    rounds = [repr((note["params"], note["metrics"])) for note in notes if note["kind"] == "round"]
    return digest(sweep.kind, sweep.definition.get("best"), sorted(rows), sorted(rounds))


def plan_arrivals(
    ours: Reader, theirs: Reader, sweeps: Sequence[Sweep], taken: Collection[str] = ()
) -> list[Arrival]:
    """A sweep whose name stands for other results here gets a suffix that its own results decide.

    So merging again, or merging back, adds nothing. `taken` has further names that are not free.
    """
    present = {sweep.name: sweep for sweep in ours.sweeps()}
    used = {*present, *taken}
    arrivals = []
    for sweep in sweeps:
        candidates = [sweep.name]
        same = None
        if sweep.name in used or sweep.name.rpartition("-")[0] in present:
            signature = _signature(theirs, sweep)
            stem = sweep.name.removesuffix(f"-{signature[:6]}")
            suffixed = [f"{stem[:_LONGEST_NAME]}-{signature[:digits]}" for digits in (6, 12, 19)]
            candidates += suffixed
            known = (name for name in dict.fromkeys([*candidates, stem]) if name in present)
            same = next((n for n in known if _signature(ours, present[n]) == signature), None)
        others = {item.name for item in sweeps if item is not sweep}
        name = same or next(name for name in candidates if name not in used | others)
        used.add(name)
        arrivals.append(Arrival(sweep, name, is_new=same is None))
    return arrivals


def _add_sweep(database: sqlite3.Connection, arrival: Arrival, *, with_superseded: bool) -> None:
    sweep, name, _ = arrival
    definition = sweep.definition if name == sweep.name else under_name(sweep.definition, name)
    ((identity,),) = database.execute(
        """INSERT INTO main.sweeps (name, kind, definition, planned, generation, updated)
           SELECT ?, kind, ?, planned, generation, updated FROM other.sweeps WHERE id = ?
           RETURNING id""",
        (name, json.dumps(definition), sweep.id),
    ).fetchall()
    database.execute("DELETE FROM entry_ids")
    database.execute(
        """INSERT INTO entry_ids SELECT id, row_number() OVER (ORDER BY sequence)
           FROM other.entries WHERE sweep = ?""",
        (sweep.id,),
    )
    query = "SELECT coalesce(max(id), 0), coalesce(max(sequence), 0) FROM main.entries"
    entry, sequence = database.execute(query).fetchone()
    places = {"entry": entry, "sequence": sequence, "sweep": identity}
    database.execute(_ADD_ENTRIES, places | {"with_superseded": with_superseded})
    query = "SELECT id, note FROM main.entries WHERE trial = 0 AND sweep = ?"
    for summary, note in database.execute(query, (identity,)).fetchall():
        note = json.dumps(
            summary_run_under_name(json.loads(note), sweep.name, name), sort_keys=True
        )
        database.execute("UPDATE main.entries SET note = ? WHERE id = ?", (note, summary))
    database.execute(
        "INSERT INTO main.files SELECT ?, path, content FROM other.files WHERE sweep = ?",
        (identity, sweep.id),
    )


@contextmanager
def _attached(ledger: Path, other: Path) -> Iterator[sqlite3.Connection]:
    with closing(connect(ledger, write=True)) as database, ledger_errors(ledger):
        database.execute("PRAGMA cache_size = -64000")
        database.execute("ATTACH ? AS other", (str(other),))
        database.executescript(
            """CREATE TEMP TABLE fact_ids (theirs INTEGER PRIMARY KEY, ours INTEGER);
               CREATE TEMP TABLE trial_ids (theirs INTEGER PRIMARY KEY, ours INTEGER);
               CREATE TEMP TABLE entry_ids (theirs INTEGER PRIMARY KEY, place INTEGER);"""
        )
        yield database


def merge(ledger: Path, other: Path, arrivals: Sequence[Arrival], *, whole: bool) -> MergeCounts:
    """`other` must have today's format, and nobody may write to it.

    With `whole`, all its trials are added. Otherwise only the current ones of those sweeps are.
    """
    sweeps = ", ".join(str(int(arrival.sweep.id)) for arrival in arrivals)
    held = f"SELECT trial FROM other.entries WHERE sweep IN ({sweeps}) AND active = {CURRENT}"
    with _attached(ledger, other) as database, write_transaction(database, ledger):
        database.execute(
            "INSERT INTO trial_ids (theirs) SELECT id FROM other.trials"
            + ("" if whole else f" WHERE id IN ({held})")
        )
        (last,) = database.execute("SELECT coalesce(max(id), 0) FROM main.trials").fetchone()
        for statement in _ADD_TRIALS:
            database.execute(statement, {"last": last, "other": OF_ANOTHER_STORE})
        Invalidations(database).restore_from_other_stores()
        if new := [arrival for arrival in arrivals if arrival.is_new]:
            begin_command(database)
        for arrival in new:
            _add_sweep(database, arrival, with_superseded=whole)
        query = "SELECT total(ours > :last), total(ours <= :last) FROM trial_ids"
        return MergeCounts(*map(int, database.execute(query, {"last": last}).fetchone()))
