"""Telling a ledger from its copies and backups, which share its id but not its later history."""

import secrets
import sqlite3
from functools import cached_property


def begin_command(database: sqlite3.Connection) -> None:
    """The caller holds the transaction."""
    database.execute(
        """INSERT OR REPLACE INTO commands VALUES (
               (SELECT coalesce(max(sequence), 0) + 1 FROM entries),
               (SELECT coalesce(max(id), 0) + 1 FROM entries), ?)""",
        (secrets.token_hex(6),),
    )


class History:
    """What was written before format 3 has the empty mark."""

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
