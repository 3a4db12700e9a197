"""What each column of a table stands for, and the options by which a user would say so."""

import re
from dataclasses import dataclass, field

from antbench.analysis.readers import vocabulary
from antbench.analysis.readers.ambiguity import AmbiguityError
from antbench.analysis.readers.headers import FILE, HEADER, HeadedTable
from antbench.analysis.readers.options import ReadOptions
from antbench.console import listed

Roles = dict[str, list[str]]  # the columns that are joined for each role; none if it is ignored

_NOTHING = "none"  # as in --columns status=none
_MOST_LEVELS = 4  # of a setting, that are each offered as a reading
_MOST_INDICATORS = 10


def columns_in(roles: Roles) -> list[str]:
    return [name for names in roles.values() for name in names]


@dataclass(kw_only=True)
class Layout:
    description: str
    roles: Roles
    values: dict[str, str]  # the columns with results, and what `header` stands for in each
    statistic: str | None = None
    is_rising: bool = False  # it has curves, and their values rise
    lists_evaluations: bool = False  # so its curves are not of the best so far
    doubts: list[str] = field(default_factory=list)

    @property
    def used(self) -> set[str]:
        return {*self.values, *columns_in(self.roles)}

    @property
    def is_wide(self) -> bool:
        return HEADER in self.columns("solver", "problem", "dim", "instance", "run")

    def columns(self, *roles: str) -> list[str]:
        return [name for role in roles for name in self.roles.get(role, [])]


def _joined_columns(table: HeadedTable, text: str) -> list[str] | None:
    """Splits A+B into columns. Their names may have a plus of their own, as IGD+ has."""
    found: dict[int, list[str]] = {0: []}
    for end in [*(plus.start() for plus in re.finditer(r"\+", text)), len(text)]:
        for start, columns in list(found.items()):
            if column := table.find(text[start:end]):
                found.setdefault(end + 1, [*columns, column])
    return found.get(len(text) + 1)


def _columns_named(table: HeadedTable, role: str, text: str) -> list[str] | None:
    if columns := _joined_columns(table, text):
        return columns
    if text.lower() in (_NOTHING, f"({_NOTHING})"):
        return []
    return [text] if role in ("dim", "budget", "runs") and text.isdecimal() else None


def chosen_roles(table: HeadedTable, choices: ReadOptions) -> Roles:
    """Those of `--columns` that this table has. Another file may have the rest."""
    found = {role: _columns_named(table, role, text) for role, text in choices.columns.items()}
    return {role: columns for role, columns in found.items() if columns is not None}


def with_roles(table: HeadedTable, **roles: list[str]) -> ReadOptions:
    """Returns the options that give these roles to these columns."""

    def spelt(column: str) -> str:
        word = column.strip("()")
        return column if column in table.frame or table.find(word) in table.frame else word

    return ReadOptions(
        columns={
            role: "+".join(map(spelt, columns or [f"({_NOTHING})"]))
            for role, columns in roles.items()
        }
    )


def keeping(column: str, *values: str) -> ReadOptions:
    return ReadOptions(where={column: list(values)})


def _ascends(table: HeadedTable, column: str) -> bool:
    return bool(table.numbers(column).dropna().is_monotonic_increasing)


def _fits(table: HeadedTable, role: str, column: str) -> bool:
    """Whether the cells suit the role that the column's name suggests."""
    cells = table.frame[column]
    repeats = 2 * cells.nunique() <= len(cells)
    if role == "solver":  # a column of results may be headed `Heuristic`
        if table.is_text(column) or repeats:
            return True
        is_numbered = column.lower() == role and table.is_label(column)
        return is_numbered and bool(table.numbers(column).max() <= len(cells))
    if role == "problem" and vocabulary.key(column) not in ("fun", "func", "fn"):  # SciPy's value
        is_first = column == table.headings[0]
        return (
            is_first
            or repeats
            or table.is_text(column)
            or (table.is_whole(column) and _ascends(table, column))
        )
    if role == "dim" and len(column) == 1 and table.is_text(column):
        return bool(cells.str.contains(r"\d").all())
    return table.is_label(column)


def add_named_roles(table: HeadedTable, roles: Roles, headings: list[str]) -> None:
    for role in ("solver", "problem", "dim", "instance", "run", "status", "budget"):
        taken = columns_in(roles)
        found = vocabulary.columns_for(role, [name for name in headings if name not in taken])
        found = [name for name in found if _fits(table, role, name)]
        if role in ("solver", "problem"):
            found.sort(key=lambda name: not table.is_label(name))
        if found and role not in roles:
            roles[role] = found[:1]
    if "problem" not in roles and roles.get("instance"):
        roles["problem"] = roles.pop("instance")


def problems_may_be_results(table: HeadedTable, roles: Roles) -> bool:
    """They may if each solver has one row, and its "problem" is a number that no other has."""
    solver, problem = (table.real(roles.get(role, [])) for role in ("solver", "problem"))
    if not (solver and problem) or len(table.frame) < 2 or any(map(table.is_text, problem)):
        return False
    return not any(table.frame.duplicated(columns).any() for columns in (solver, problem))


def unclear_setting(table: HeadedTable, column: str, roles: Roles) -> AmbiguityError:
    """For a column in which the rows of one solver on one problem differ."""
    levels = list(table.frame[column].unique())
    if vocabulary.INDICATOR.fullmatch(vocabulary.key(column)):
        return table.ambiguity(
            f"{column!r} names several indicators: {listed(levels, _MOST_INDICATORS)}.",
            [keeping(column, level) for level in levels[:_MOST_INDICATORS]],
            exhaustive=len(levels) <= _MOST_INDICATORS,
        )
    alternatives = [
        with_roles(table, **{role: [*(n for n in roles.get(role, []) if n != FILE), column]})
        for role in ("problem", "solver", "run")
    ]
    if vocabulary.columns_for("run", [column]) and roles.get("run"):
        alternatives.append(with_roles(table, step=roles["run"], run=[column]))
    offered = levels if len(levels) <= _MOST_LEVELS else [levels[0], levels[-1]]
    return table.ambiguity(
        f"its rows differ in {column!r} ({listed(levels, _MOST_LEVELS)}).",
        alternatives + [keeping(column, level) for level in offered],
    )
