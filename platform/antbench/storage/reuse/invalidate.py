"""Taking stored trials out of reuse, and back into it. The caller holds the transaction."""

import sqlite3
from typing import NamedTuple

from antbench.storage.schema import IS_A_RESULT

KEY_BYTES = 16
FRESH = "--fresh was given"
CONTRADICTED = "a command that ran at the same time got another result"
OF_ANOTHER_STORE = "another store had another result"
STILL_TRUE = (None, FRESH, OF_ANOTHER_STORE)  # reasons that say nothing against a result


class TrialGroup(NamedTuple):
    """Stands for the trials that succeeded with the same solver, problem and inputs.

    The first three fields are ids of metadata.
    """

    solver: int
    problem: int
    inputs: int | None
    is_invalid: bool
    first: int
    last: int


class Invalidations:
    """Invalidates trials by adding a suffix to their keys, so that they are no longer found."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database

    def groups(self) -> list[TrialGroup]:
        """Returns all groups that may be reused, now or if their inputs come back."""
        query = f"""SELECT solver, problem, inputs, withdrawn IS NOT NULL, min(id), max(id)
                   FROM trials WHERE {IS_A_RESULT} AND for_good IS NULL
                   GROUP BY 1, 2, 3, 4 ORDER BY 5"""
        return [TrialGroup(*row) for row in self.database.execute(query)]

    @staticmethod
    def _members(group: TrialGroup) -> tuple[str, tuple[object, ...]]:
        condition = f"""id BETWEEN ? AND ? AND solver = ? AND problem = ? AND inputs IS ?
                       AND {IS_A_RESULT} AND for_good IS NULL AND (withdrawn IS NOT NULL) = ?"""
        return condition, (group.first, group.last, *group[:4])

    def _invalidate(
        self, condition: str, arguments: tuple[object, ...], reason: str, *, for_good: bool
    ) -> None:
        update = f"""UPDATE trials SET key = CAST(key || id AS BLOB), withdrawn = ?, for_good = ?
                     WHERE {condition}"""
        self.database.execute(update, (reason, for_good or None, *arguments))

    def invalidate(self, group: TrialGroup, reason: str, *, for_good: bool) -> None:
        self._invalidate(*self._members(group), reason, for_good=for_good)

    def invalidate_one(self, trial: int, reason: str, *, for_good: bool = True) -> None:
        self._invalidate("id = ?", (trial,), reason, for_good=for_good)

    def restore(self, group: TrialGroup) -> None:
        """Makes the group valid again. A trial whose key has a new result stays invalid."""
        condition, arguments = self._members(group)
        update = f"""UPDATE OR IGNORE trials SET key = substr(key, 1, {KEY_BYTES}), withdrawn = NULL
                     WHERE {condition}"""
        self.database.execute(update, arguments)

    def restore_from_other_stores(self) -> None:
        """Makes a merged trial reusable if no other result has its key."""
        update = f"""UPDATE OR IGNORE main.trials
                     SET key = substr(key, 1, {KEY_BYTES}), withdrawn = NULL, for_good = NULL
                     WHERE withdrawn = ?"""
        self.database.execute(update, (OF_ANOTHER_STORE,))

    def make_room(self, group: TrialGroup) -> None:
        """A failed attempt must not keep a result that holds again from its key."""
        condition, arguments = self._members(group)
        keys = f"SELECT substr(key, 1, {KEY_BYTES}) FROM trials WHERE {condition}"
        failed = f"NOT {IS_A_RESULT} AND key IN ({keys})"
        self._invalidate(failed, arguments, "an earlier result holds again", for_good=True)
