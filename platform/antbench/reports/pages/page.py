"""A page as data: its heading and its parts. All text in it is plain, and templates escape it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from antbench.reports.formats.csv import csv_table
from antbench.reports.formats.latex_tables import fragment
from antbench.reports.gallery import NamedPlot
from antbench.reports.table import Table
from antbench_core.errors import InputError
from antbench_core.names import match_name

MOST_PANELS_ON_A_PAGE = 12  # of one figure; the others are behind a button


@dataclass(frozen=True)
class TablePart:
    name: str
    table: Table
    is_open: bool = True

    def content(self, format: str) -> bytes:
        if match_name(format, ("csv", "tex"), "table format") == "csv":
            return csv_table(self.table).encode()
        return fragment(self.name, self.table).encode()


@dataclass(frozen=True, kw_only=True)
class TextPart:
    name: str
    title: str
    paragraphs: Sequence[str] = ()
    items: Sequence[str] = ()  # of a list
    code: str = ""  # it keeps its lines, and can be copied
    is_open: bool = True


@dataclass(frozen=True)
class PicturePart:
    """Holds a PNG of an earlier release, which did not store the points."""

    name: str
    title: str
    png: bytes


Part = TablePart | NamedPlot | TextPart | PicturePart


def table_parts(*, is_open: bool = True, **tables: Table) -> list[Part]:
    """Leaves out those without rows. In a name, an underscore stands for a hyphen."""
    return [
        TablePart(name.replace("_", "-"), table, is_open)
        for name, table in tables.items()
        if table.rows
    ]


@dataclass(kw_only=True)
class Page:
    """Holds one page. Its `later` parts may take long, so they are made only when asked for."""

    title: str
    facts: Sequence[str] = ()
    warnings: Sequence[str] = ()
    verdict: str = ""
    first: Sequence[Part] = ()  # what a reader must see with the verdict
    parts: Sequence[Part] = ()
    later: Callable[[], Iterable[Part]] = tuple
    problems: Iterable[str] = field(default_factory=tuple)  # those that have a page
    # Given further words, it returns the `antbench report` that writes one of the page's parts.
    command: Callable[..., str] | None = None

    def _find(self, kind: type[Part], name: str, noun: str) -> Part:
        names = []
        for part in chain(self.first, self.parts, self.later()):
            if isinstance(part, kind):
                if part.name == name:
                    return part
                names.append(part.name)
        known = f" There are: {', '.join(names)}." if names else ""
        raise InputError(f"{self.title} has no {noun} {name[:80]!r}.{known}")

    def table(self, name: str) -> TablePart:
        part = self._find(TablePart, name, "table")
        assert isinstance(part, TablePart)
        return part

    def figure(self, name: str) -> NamedPlot:
        part = self._find(NamedPlot, name, "figure")
        assert isinstance(part, NamedPlot)
        return part
