"""Renaming and deleting a sweep in the ledger. The caller holds the transaction."""

import json
import sqlite3
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from antbench.storage.reader import Sweep
from antbench.storage.reuse.invalidate import Invalidations
from antbench.storage.schema import NEXT_SEQUENCE
from antbench.storage.store import file_name
from antbench.storage.sweep_command import under_name

_ITS_OWN = """
    SELECT trial FROM entries WHERE sweep = :sweep AND trial
    EXCEPT SELECT trial FROM entries WHERE sweep != :sweep"""
# What idle workers ran for a later round that never came.
_UNASKED = f"""
    SELECT id FROM trials WHERE id NOT IN (SELECT trial FROM entries)
    AND (solver, problem) IN (SELECT solver, problem FROM trials WHERE id IN ({_ITS_OWN}))"""


def summary_run_under_name(summary_run: dict[str, Any], old: str, new: str) -> dict[str, Any]:
    """Its files then lie in that sweep's report folder, whatever the summary run said."""
    renamed = {key: value for key, value in summary_run.items() if key != "absent"}
    if artifacts := summary_run.get("artifacts"):
        below = [file_name(part) for part in PurePosixPath(str(artifacts)).parts[2:]]
        renamed["artifacts"] = "/".join(["reports", file_name(new), *below])
    is_of_the_whole = "headline" in summary_run
    if is_of_the_whole and str(summary_run["name"]).endswith(f" {old}"):
        renamed["name"] = summary_run["name"].removesuffix(old) + new
    return renamed


def rename_sweep(database: sqlite3.Connection, sweep: Sweep, name: str) -> None:
    definition = json.dumps(under_name(sweep.definition, name))
    update = "UPDATE sweeps SET name = ?, definition = ? WHERE id = ?"
    database.execute(update, (name, definition, sweep.id))
    query = "SELECT id, note FROM entries WHERE trial = 0 AND sweep = ? ORDER BY sequence"
    update = f"UPDATE entries SET note = ?, revised = 1, sequence = {NEXT_SEQUENCE} WHERE id = ?"
    for entry, note in database.execute(query, (sweep.id,)).fetchall():
        renamed = summary_run_under_name(json.loads(note), sweep.name, name)
        if renamed != json.loads(note):
            database.execute(update, (json.dumps(renamed, sort_keys=True), entry))


class TrialsOfSweep(NamedTuple):
    """Counts the trials that only one sweep holds, and those that others hold too."""

    own: int
    shared: int


def count_trials(database: sqlite3.Connection, sweep: Sweep) -> TrialsOfSweep:
    query = f"""SELECT (SELECT count(*) FROM ({_ITS_OWN})),
                (SELECT count(DISTINCT trial) FROM entries WHERE sweep = :sweep AND trial)"""
    own, held = database.execute(query, {"sweep": sweep.id}).fetchone()
    return TrialsOfSweep(own, held - own)


def delete_sweep(database: sqlite3.Connection, sweep: Sweep) -> None:
    """Trials that another sweep holds, or once held, stay."""
    for statement in (
        f"DELETE FROM trials WHERE id IN ({_UNASKED})",
        f"DELETE FROM trials WHERE id IN ({_ITS_OWN})",
        "DELETE FROM entries WHERE sweep = :sweep",
        "DELETE FROM files WHERE sweep = :sweep",
        "DELETE FROM sweeps WHERE id = :sweep",
        """DELETE FROM facts WHERE id NOT IN (
               SELECT solver FROM trials UNION SELECT problem FROM trials
               UNION SELECT versions FROM trials UNION SELECT coalesce(inputs, 0) FROM trials)""",
        f"DELETE FROM commands WHERE first_sequence >= {NEXT_SEQUENCE}",
    ):
        database.execute(statement, {"sweep": sweep.id})
    Invalidations(database).restore_from_other_stores()
