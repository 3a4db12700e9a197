"""Problems by solvers, with who wins each."""

import math

from antbench.analysis.dataset import Case
from antbench.analysis.findings import Findings
from antbench.analysis.per_problem import Standing
from antbench.analysis.scores import CaseScores
from antbench.reports.cells import Cell, Number, count, digits_to_tell_apart, number
from antbench.reports.section import TableSection
from antbench.reports.solver_plots import best_first
from antbench.reports.table import Table

_MOST_SOLVERS = 30
_MARKS = {Standing.WINS: "★ ", Standing.FIRST: "☆ ", Standing.BEHIND: "▽ ", Standing.LEVEL: ""}


def _caption(findings: Findings, solvers: int) -> str:
    cases = findings.dataset.cases.values()
    of = (
        "error" if all(case.has_optimum for case in cases) else "error, or f if no optimum is known"
    )
    sentences = [f"The {findings.criteria.by} {of}. ☆ has the best."]
    if findings.pair_tests:
        sentences.append(
            "★ beats each other solver in that problem's tests, and ▽ is significantly worse "
            "than ★ or ☆."
        )
    if findings.counts_speed:
        sentences.append(
            "Of runs that reach the target, the faster is better: the number after an error of 0 "
            "is the median of their evaluations."
        )
    if any(case.shown_sign < 0 for case in cases):
        sentences.append("↑: higher is better.")
    if solvers > _MOST_SOLVERS:
        sentences.append(f"Only the best {_MOST_SOLVERS} of {solvers:,} solvers have a column.")
    return " ".join(sentences)


def _cell(case: Case, scores: CaseScores, solver: str, standing: Standing) -> Number:
    centre = scores.centres[solver]
    best = sorted(set(scores.centres.values()))[:2]
    digits = digits_to_tell_apart(best, least=3 if case.has_optimum else 6)
    text: str = "no result" if centre == math.inf else number(case.shown_sign * centre, digits)
    is_timed = centre == 0 and scores.counts_speed and not scores.untimed
    if is_timed and math.isfinite(evaluations := scores.median_evaluations(solver)):
        text += f" after {count(evaluations)}"
    return Number.of(case.shown_sign * centre, _MARKS[standing] + text)


def _table(findings: Findings) -> Table:
    ranked = best_first(findings)
    solvers = ranked[:_MOST_SOLVERS]
    rows: list[list[Cell]] = []
    shades = {}
    for name, standings in findings.standings.items():
        case = findings.dataset.cases[name]
        winners = [solver for solver, place in standings.items() if place is Standing.WINS]
        row: list[Cell] = [name + " ↑" * (case.shown_sign < 0), *(winners or ["-"])]
        for solver in solvers:
            if standing := standings.get(solver):
                shades[len(rows), len(row)] = standing.value
            row.append(
                _cell(case, findings.scores[name], solver, standing) if standing else "not run"
            )
        rows.append(row)
    return Table(
        title="Who wins each problem",
        caption=_caption(findings, len(ranked)),
        columns=["problem", "winner", *solvers],
        rows=rows,
        labels=2,
        shades=shades,
    )


SECTION = TableSection(position=8, table=_table, only_by_name=True)
