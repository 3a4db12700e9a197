"""Problems by solvers, with who wins each."""

import math

from antbench.analysis.dataset import Case
from antbench.analysis.findings import Findings
from antbench.analysis.per_problem import Standing
from antbench.reports.cells import Cell, Number, digits_to_tell_apart, number, running_time
from antbench.reports.section import TableSection
from antbench.reports.solver_plots import best_first, runners_value, value_label
from antbench.reports.table import Table
from antbench.storage.traces import gap_in_percent

_MOST_SOLVERS = 30
_MARKS = {Standing.WINS: "★ ", Standing.FIRST: "☆ ", Standing.BEHIND: "▽ ", Standing.LEVEL: ""}


def _caption(findings: Findings, solvers: int) -> str:
    cases = findings.dataset.cases.values()
    of = (
        "error" if all(case.has_optimum for case in cases) else "error, or f if no optimum is known"
    )
    if findings.dataset.measures:
        of = value_label(list(cases))
    if findings.runners:
        of = f"of {runners_value(cases)}"
    sentences = [f"The {findings.criteria.by} {of}. ☆ has the best."]
    if findings.pair_tests:
        sentences.append(
            "★ beats each other solver in that problem's tests, and ▽ is significantly worse "
            "than ★ or ☆."
        )
    if findings.counts_speed and findings.runners:
        sentences.append(
            "Of runs with the best cost, the faster is better: see their median CPU time."
        )
    elif findings.counts_speed:
        sentences.append(
            "Of runs that reach the target, the faster is better: the number after an error of 0 "
            f"is the median of their {findings.dataset.unit}."
        )
    if any(case.shown_sign < 0 for case in cases):
        sentences.append("↑: higher is better.")
    if solvers > _MOST_SOLVERS:
        sentences.append(f"Only the best {_MOST_SOLVERS} of {solvers:,} solvers have a column.")
    return " ".join(sentences)


def _of_a_runner(findings: Findings, case: Case, solver: str) -> tuple[float, str]:
    scores = findings.scores[case.name]
    centre = scores.centres[solver]
    if centre == math.inf:
        return centre, "no result"
    value = (
        float(gap_in_percent(case.best_known + centre, case.best_known))
        if case.best_known
        else centre
    )
    parts = [f"{value:.3g}%" if case.best_known else number(value, 10)]
    parts *= bool(findings.runners and findings.runners.has_costs)
    seconds = scores.median_evaluations(solver)
    if scores.counts_speed and seconds <= findings.dataset.trials["budget"].max():
        parts.append(f"in {running_time(seconds)} s")
    return value, " ".join(parts) or "0"


def _cell(findings: Findings, case: Case, solver: str, standing: Standing) -> Number:
    if case.is_instance:
        value, shown = _of_a_runner(findings, case, solver)
        return Number.of(value, _MARKS[standing] + shown)
    scores = findings.scores[case.name]
    centre = scores.centres[solver]
    best = sorted(set(scores.centres.values()))[:2]
    digits = digits_to_tell_apart(best, least=3 if case.has_optimum else 6)
    text: str = "no result" if centre == math.inf else number(case.shown_sign * centre, digits)
    is_timed = centre == 0 and scores.counts_speed and not scores.untimed
    if is_timed and math.isfinite(evaluations := scores.median_evaluations(solver)):
        text += f" after {findings.dataset.amount(evaluations)}"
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
            row.append(_cell(findings, case, solver, standing) if standing else "not run")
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
