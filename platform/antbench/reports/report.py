"""`antbench.report`: a comparison of solvers, in every format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from antbench.analysis.dataset import Reading
from antbench.analysis.findings import Findings
from antbench.analysis.readers.vocabulary import key
from antbench.config.functions import takes
from antbench.console import plural, printable
from antbench.markup import markdown_text
from antbench.reports.formats import latex_tables
from antbench.reports.formats.csv import csv_table
from antbench.reports.formats.html import notebook_output
from antbench.reports.formats.markdown import markdown_table
from antbench.reports.gallery import Gallery
from antbench.reports.load import load_findings
from antbench.reports.output import replacing, to_json
from antbench.reports.pages.page import TablePart
from antbench.reports.pages.results import ResultPages, scope_of
from antbench.reports.request import ReportRequest
from antbench.reports.section import table_sections
from antbench.reports.table import Table
from antbench_core.errors import InputError
from antbench_core.names import match_name

if TYPE_CHECKING:  # text needs no Matplotlib
    from matplotlib.figure import Figure

_SHORT_ROWS = 12
_SHORT_RESULTS = 6
_SHORT_NOTES = 3


def _as_data(reading: Reading) -> dict[str, Any]:
    """The same for the same results, however their file is named and its header spelt."""
    columns = {role: list(map(key, names)) for role, names in reading.columns.items()}
    kept = ("layout", "solvers", "problems", "runs", "values", "statistic", "direction")
    return {"columns": columns} | {name: getattr(reading, name) for name in kept}


class Report:
    """A comparison of solvers, as `report` returns it. Printing it gives the text form.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> made = antbench.report("first")
    >>> made.winner, list(made.mean_ranks), made.as_dict()["alpha"]
    ('fre-aco', ['fre-aco', 'random'], 0.05)
    >>> [path.name for path in made.save_figures("figures", "svg")][:2]
    ['critical-difference.svg', 'ecdf.svg']
    >>> list(made.tables["comparison"]), made.figure("ecdf", width="column").get_figwidth().item()
    (['fre-aco', 'random'], 3.5)
    """

    def __init__(self, findings: Findings, table: str | None = None) -> None:
        self._findings = findings
        self._pages = ResultPages(findings)
        self._table = cache(lambda name: table_sections()[name].table(findings))
        self._chosen = self._only(table) if table else {}

    @property
    def verdict(self) -> str:
        """Who won and who is ahead, on what evidence; or what it would take to tell."""
        return self._findings.verdict

    @property
    def winner(self) -> str | None:
        """The solver that beats every other on problems like these, if there is one.

        With few problems, it is one that beats every other and is behind on none of them.
        """
        return self._findings.overall.winner

    @property
    def ahead(self) -> str | None:
        """The solver that is significantly ahead on exactly these problems together, if any."""
        return self._findings.overall.ahead

    @property
    def mean_ranks(self) -> dict[str, float]:
        """Each solver's mean rank, the best first."""
        return dict(self._findings.overall.mean_ranks)

    @property
    def _scope(self) -> str:
        return scope_of(self._findings)

    @property
    def _readings(self) -> list[str]:
        return list(map(str, self._findings.dataset.readings))

    @property
    def _paragraphs(self) -> list[str]:
        findings = self._findings
        return [*self._readings, self._scope, *findings.warnings, self.verdict, *findings.notes]

    @cached_property
    def _all_tables(self) -> dict[str, Table]:
        names = [name for name, section in table_sections().items() if not section.only_by_name]
        return {name: self._table(name) for name in names if self._table(name).rows}

    def _only(self, name: str) -> dict[str, Table]:
        name = match_name(name, table_sections(), "table")
        table = self._table(name)
        if not table.rows:
            known = ", ".join(self._all_tables)
            raise InputError(f"these results have no table {name!r}. They have: {known}.")
        return {name: table}

    def _asked_for(self, table: str | None) -> dict[str, Table]:
        """Empty for the whole report."""
        return self._only(table) if table else self._chosen

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by its name. Numbers are at full precision, except in "comparison"."""
        return {name: table.frame() for name, table in self._all_tables.items()}

    def text(self, table: str | None = None) -> str:
        """The main tables, with the verdict above and below them; or one `table` alone."""
        findings = self._findings
        if asked := self._asked_for(table):
            return printable("\n".join(map(Table.text, asked.values()))) + "\n"
        conclusion = [*findings.warnings, self.verdict]
        heading = [*self._readings, f"{findings.dataset.title}: {self._scope}", *conclusion]
        sections = [item for item in table_sections().items() if not item[1].only_by_name]
        tables = [self._table(name) for name, section in sections if section.in_text(findings)]
        texts = [table.text() for table in tables if table.rows]
        notes = [f"Note: {note}" for note in findings.notes]
        parts = ["\n".join(heading), *texts, "\n".join(notes), "\n".join(conclusion)]
        return printable("\n\n".join(filter(None, parts))) + "\n"

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return printable(f"<Report of {self._findings.dataset.title}: {self.verdict}>")

    def _repr_html_(self) -> str:
        findings = self._findings
        if self._chosen:
            return notebook_output(findings.warnings, list(self._chosen.values()))
        main = [*self._only("runners" if findings.runners else "comparison").values()]
        return notebook_output(self._paragraphs, main, self._pages.gallery.main_pictures())

    def html(self) -> str:
        """The dashboard's pages of these results, in one file that needs no other."""
        from antbench.reports.pages.single_file import html_file  # loads the template engine

        page = self._pages.whole()
        if self._chosen:
            parts = [TablePart(*item) for item in self._chosen.items()]
            return html_file(replace(page, first=(), parts=parts, later=tuple), {})
        return html_file(page, self._findings.dataset.stores, self._pages)

    def latex(self, table: str | None = None) -> str:
        """A document with every table; or one `table`, to paste into a paper with booktabs."""
        if asked := self._asked_for(table):
            return "".join(latex_tables.fragment(*item) for item in asked.items())
        title = self._findings.dataset.title
        return latex_tables.document(title, self._paragraphs, self._all_tables)

    def markdown(self, table: str | None = None) -> str:
        """The verdict and every table; or one `table` alone."""
        asked = self._asked_for(table)
        heading = f"## {markdown_text(self._findings.dataset.title)}"
        opening = [] if asked else [heading, *map(markdown_text, self._paragraphs)]
        tables = map(markdown_table, (asked or self._all_tables).values())
        return "\n\n".join([*opening, *tables]) + "\n"

    def save_excel(self, path: str | Path) -> None:
        """Writes a workbook to `path`, with a sheet for each table."""
        from antbench.reports.formats.excel import write_workbook

        with replacing(Path(path)) as draft:
            write_workbook(draft, self._chosen or self._all_tables, self._paragraphs)

    def as_dict(self) -> dict[str, Any]:
        """The verdict, and the numbers behind every table."""
        findings = self._findings
        overall = findings.overall
        data: dict[str, Any] = {
            "read": [_as_data(reading) for reading in findings.dataset.readings],
            "verdict": self.verdict,
            "winner": self.winner,
            "ahead": self.ahead,
            "margin": None,
            **{name: getattr(findings.criteria, name) for name in ("alpha", "tolerance", "by")},
            "test": findings.criteria.test,
        }
        if overall.closest and overall.margin:
            data["margin"] = {"over": overall.closest.second} | asdict(overall.margin)
        if findings.regressions:
            data["worse"] = findings.regressions.worse
        for name, section in table_sections().items():
            if not self._chosen or name in self._chosen:
                data |= section.data(findings)
        return data | {"notes": [*self._findings.warnings, *findings.notes]}

    def json(self) -> str:
        """`as_dict()` as JSON, in which NaN and infinity are null."""
        return to_json(self.as_dict()) + "\n"

    def figure(
        self, name: str, *, problem: str | None = None, width: str | float | None = None
    ) -> Figure:
        """The figure of that `name`, such as "convergence", perhaps for one `problem`.

        Its `width` is "column", "page", inches, or a length such as "8.5cm".
        """
        return cast("Figure", self._pages.gallery.get(name, problem).draw(width))

    def save_figures(
        self, folder: str | Path, format: str = "pdf", *, width: str | float | None = None
    ) -> list[Path]:
        """Writes each figure into `folder`, in the `format` "pdf", "svg" or "png", at a `width`."""
        return self._pages.gallery.save_all(Path(folder), format, width)


def short_text(made: Report) -> str:
    """Returns one screen of text: the verdict, the first ranks, and the results if they are few."""
    findings = made._findings
    heading = [f"{findings.dataset.title}: {made._scope}", *findings.warnings, made.verdict]
    parts = ["\n".join(heading)]
    if findings.runners and len(findings.dataset.solvers) <= _SHORT_ROWS:
        parts.append(made._table("runners").text())
    ranks = made._table("mean-ranks")
    if len(ranks.rows) > 1:
        parts.append(replace(ranks, rows=ranks.rows[:_SHORT_ROWS]).text())
    if len(ranks.rows) > _SHORT_ROWS:
        parts[-1] += f"\nand {len(ranks.rows) - _SHORT_ROWS:,} more"
    if 0 < len(findings.summaries) <= _SHORT_RESULTS and not findings.runners:
        parts.append(made._table("each-problem").text())
    notes = [f"Note: {note}" for note in findings.notes[:_SHORT_NOTES]]
    if more := findings.notes[_SHORT_NOTES:]:
        notes.append(f"The report has {plural(len(more), 'more note')}.")
    return printable("\n\n".join(filter(None, [*parts, "\n".join(notes)]))) + "\n"


def csv_of(made: Report) -> str:
    """Returns the one table that the report was asked for."""
    return "".join(map(csv_table, made._chosen.values()))


def gallery_of(made: Report) -> Gallery:
    return made._pages.gallery


@takes(cast(Callable[..., ReportRequest], ReportRequest))  # a dataclass has no `*sources`
def report(request: ReportRequest) -> Report:
    """Compares the solvers of sweeps, and of results made elsewhere.

    Raises:
        AssertionError: With `fail_if_worse`, a solver is worse than the control.

    >>> results = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> antbench.report(results).winner
    'fre-aco'
    """
    findings = load_findings(request)
    if findings.regressions and findings.regressions.worse:
        raise AssertionError(printable(str(findings.regressions)))
    return Report(findings, request.table)
