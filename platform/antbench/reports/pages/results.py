"""The pages of a comparison of solvers: that of the whole, and that of each problem."""

from collections.abc import Iterator
from functools import cached_property, partial

from antbench.analysis.findings import Findings
from antbench.analysis.fronts import measure_in_words
from antbench.analysis.per_problem import Standing
from antbench.console import listed, plural
from antbench.reports.cells import fixed
from antbench.reports.gallery import Gallery
from antbench.reports.pages.page import (
    MOST_PANELS_ON_A_PAGE,
    Page,
    Part,
    TablePart,
    TextPart,
    table_parts,
)
from antbench.reports.section import figure_sections, table_sections
from antbench.reports.solver_plots import best_first
from antbench.reports.table import Table

_MOST_OPEN_ROWS = 30
_MOST_OPEN_NOTES = 6
_AT_THE_TOP = ("failures", "runners", "wins", "mean-ranks", "duels")
_FIGURES_OF_A_PROBLEM = (
    *("fronts", "convergence", "attainment", "attainment-difference"),
    *("box-plots", "ecdf"),
)
_TABLES_OF_A_PROBLEM = (
    "instances",
    "each-problem",
    "problem-tests",
    "running-times",
    "best-points",
    "scales",
)
_NO_VERDICT_YET = "There is no verdict before the end. These results may yet turn round."


def scope_of(findings: Findings) -> str:
    dataset = findings.dataset
    trials = plural(len(dataset.trials), "trial")
    who, what = ("runner", "instance") if dataset.is_of_runners else ("solver", "problem")
    scope = (
        f"{trials} of {plural(len(dataset.solvers), who)} on {plural(len(dataset.cases), what)}."
    )
    return f"{scope} {measure_in_words(dataset)}".strip()


def _failed(findings: Findings) -> list[str]:
    trials = findings.dataset.trials
    if not any(summary.failed for summary in findings.summaries):
        return []
    failed = trials[trials["status"] != "ok"]
    counts = [f"{name} ({count:,})" for name, count in failed["solver"].value_counts().items()]
    return [
        f"{len(failed):,} of {plural(len(trials), 'trial')} failed, and rank last. "
        f"By solver: {listed(counts, 4)}."
    ]


def _tables(findings: Findings, *names: str) -> Iterator[Part]:
    for name in names:
        section = table_sections()[name]
        if findings.is_provisional and section.has_tests:
            continue
        if (table := section.table(findings)).rows:
            is_open = name in _AT_THE_TOP or len(table.rows) <= _MOST_OPEN_ROWS
            yield TablePart(name, table, is_open)


def _verdict_on(findings: Findings, name: str) -> str:
    """Says in words what the row of this problem shows in the table of wins."""
    standings = findings.standings[name]
    if findings.is_provisional:
        return _NO_VERDICT_YET
    if len(standings) < 2:
        return ""
    having = {place: [s for s in standings if standings[s] is place] for place in Standing}
    if winners := having[Standing.WINS]:
        return f"On this problem, {winners[0]} is significantly better than each other solver."
    sentences = ["On this problem, no solver is significantly better than all others."]
    if having[Standing.FIRST]:
        sentences.append(f"Best {findings.criteria.by}: {listed(having[Standing.FIRST], 5)}.")
    if having[Standing.BEHIND]:
        sentences.append(f"Significantly worse than that: {listed(having[Standing.BEHIND], 5)}.")
    return " ".join(sentences)


class ResultPages:
    """Makes the pages of some findings. They share the figures' colours and what was computed."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings

    @cached_property
    def gallery(self) -> Gallery:
        return Gallery(self.findings)

    def _standings(self) -> list[Part]:
        overall = self.findings.overall
        if not (self.findings.is_provisional and overall.is_ranked):
            return []
        problems = plural(len(overall.common.cases), "problem")
        table = Table(
            title="Provisional standings",
            caption=f"Mean ranks so far, on the {problems} where every solver has a result; 1 is "
            "best. They are not tested.",
            columns=["solver", "mean rank"],
            rows=[[name, fixed(overall.mean_ranks[name])] for name in best_first(self.findings)],
        )
        return table_parts(mean_ranks=table)

    def _figures(self) -> Iterator[Part]:
        findings = self.findings
        for name, section in figure_sections().items():
            if findings.is_provisional and section.has_tests:
                continue
            if section.is_by_problem and len(findings.dataset.cases) > MOST_PANELS_ON_A_PAGE:
                continue  # each problem has a page
            if figure := self.gallery.find(name):
                yield figure

    def _later(self) -> Iterator[Part]:
        findings = self.findings
        notes = findings.dataset.notes if findings.is_provisional else findings.notes
        if notes:
            is_open = len(notes) <= _MOST_OPEN_NOTES
            yield TextPart(name="notes", title="Notes", items=notes, is_open=is_open)
        yield from self._figures()
        sections = table_sections().items()
        others = [name for name, item in sections if not (item.only_by_name or name in _AT_THE_TOP)]
        yield from _tables(findings, *others)
        if commands := findings.dataset.commands:
            yield TextPart(name="rerun", title="How to rerun", code="\n".join(commands))

    def whole(self) -> Page:
        findings = self.findings
        return Page(
            title=findings.dataset.title,
            facts=[*map(str, findings.dataset.readings), scope_of(findings)],
            warnings=[*findings.warnings, *_failed(findings)],
            verdict=_NO_VERDICT_YET if findings.is_provisional else findings.verdict,
            first=list(_tables(findings, "failures")),
            parts=[
                *_tables(findings, "runners", "wins"),
                *self._standings(),
                *_tables(findings, "mean-ranks", "duels"),
            ],
            later=self._later,
            problems=findings.dataset.cases,
            command=findings.command,
        )

    def problem(self, name: str, *, with_trials: bool) -> Page:
        part = self.findings.on_problem(name)
        figures = [self.gallery.find(figure, part) for figure in _FIGURES_OF_A_PROBLEM]
        tables = [*_TABLES_OF_A_PROBLEM, *["trials"] * with_trials]
        return Page(
            title=name,
            facts=[scope_of(part)],
            warnings=[*self.findings.warnings, *_failed(part)],
            verdict=_verdict_on(part, name),
            first=list(_tables(part, "failures")),
            parts=[*filter(None, figures), *_tables(part, *tables)],
            command=part.command and partial(part.command, "--problem", name),
        )
