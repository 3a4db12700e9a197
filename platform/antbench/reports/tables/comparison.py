"""The table for a paper: problems by solvers."""

import math
from dataclasses import asdict
from typing import Any

from antbench.analysis.comparison import ALIKE, BETTER, WORSE, Comparison, ComparisonCell
from antbench.analysis.findings import Findings
from antbench.analysis.fronts import measure_in_words
from antbench.console import plural
from antbench.reports.cells import Cell, Estimate, fixed, scientific
from antbench.reports.section import TableSection
from antbench.reports.solver_plots import runners_value, value_label
from antbench.reports.table import Table

_DIGITS = range(3, 9)
_MARKS = f"{BETTER} / {ALIKE} / {WORSE}"


def _digits(findings: Findings) -> int:
    """For the whole table. Values of f get enough to tell the best from the others."""
    rows = findings.comparison.entries
    of_f = [rows[name].values() for name in rows if not findings.dataset.cases[name].has_optimum]

    def is_enough(digits: int) -> bool:
        for entries in of_f:
            best = {scientific(entry.centre, digits) for entry in entries if entry.is_best}
            others = {scientific(entry.centre, digits) for entry in entries if not entry.is_best}
            if best & others:
                return False
        return True

    return next(filter(is_enough, _DIGITS), _DIGITS[-1])


def _cell(entry: ComparisonCell | None, statistic: str, digits: int) -> Cell:
    if entry is None:
        return "not run"
    return Estimate(
        centre=scientific(entry.centre, digits),
        spread=scientific(entry.spread, digits) if math.isfinite(entry.spread) else None,
        statistic=statistic,
        mark=entry.mark,
        remark=f"[{entry.usable}/{entry.runs}]" if entry.usable < entry.runs else "",
        is_best=entry.is_best,
    )


def _what_cells_hold(findings: Findings, entries: list[ComparisonCell]) -> str:
    cases = findings.dataset.cases.values()
    kinds = {case.has_optimum for case in cases}
    of = "the error, or f where no optimum is known"
    if len(kinds) == 1:
        of = "the error" if kinds.pop() else "f"
    if findings.dataset.measures:
        of = f"the {value_label(list(cases))}"
    if findings.runners:
        of = runners_value(cases)
    is_mean = findings.comparison.statistic == "mean"
    holds = f"{'Mean ± sd' if is_mean else 'Median (IQR)'} of {of}"
    runs = sorted({entry.runs for entry in entries})
    if any(math.isnan(mean.runs) for mean in findings.results.published.values()):
        return f"{holds}. To test a published mean, give its number of runs: --columns runs=N."
    if runs == [1]:
        return f"One value of {of} for each."
    counted = plural(runs[0], "run") if len(runs) == 1 else f"{runs[0]:,} to {runs[-1]:,} runs"
    return f"{holds}, over {counted}."


def _caption(findings: Findings) -> str:
    comparison = findings.comparison
    entries = [entry for row in comparison.entries.values() for entry in row.values()]
    sentences = [_what_cells_hold(findings, entries)]
    sentences += filter(None, [measure_in_words(findings.dataset).partition(". ")[2]])
    if findings.dataset.cut_at:
        sentences.append(f"After {findings.dataset.cut_at}.")
    if findings.dataset.unfair:
        sentences.append("The solvers had different budgets.")
    if any(case.sign < 0 and not case.has_optimum for case in findings.dataset.cases.values()):
        sentences.append("↑: higher is better.")
    if any(entry.usable < entry.runs for entry in entries):
        effect = "the others count as the worst"
        if comparison.statistic == "mean":
            effect = "such cells rank last, in the order of k/n"
        sentences.append(f"[k/n]: only k runs found a feasible value; {effect}.")
    if comparison.tests:
        test = " or ".join(sorted(comparison.tests))
        sentences.append(
            f"{_MARKS}: significantly better than {findings.criteria.control}, not different, "
            f"worse ({test} test at {findings.alpha:g}, uncorrected)."
        )
    elif findings.criteria.control:
        sentences.append("Nothing is tested: that takes several runs with the same budget.")
    if findings.counts_speed:
        sentences.append("Runs that reach the target tie here, whatever their speed.")
    if comparison.too_few_runs:
        sentences.append("Some rows have too few runs for any difference to be significant.")
    return " ".join(sentences)


def _totals(comparison: Comparison) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    if comparison.tests:
        totals = map(comparison.totals, comparison.solvers[1:])
        tallies = ["/".join(map(str, counts)) if any(counts) else "not tested" for counts in totals]
        rows.append([_MARKS, "control", *tallies])
    if comparison.mean_ranks and len(comparison.solvers) > 1:
        rows.append(["mean rank", *map(fixed, comparison.mean_ranks.values())])
    return rows


def _table(findings: Findings) -> Table:
    comparison = findings.comparison
    statistic = comparison.statistic
    digits = _digits(findings)
    rows: list[list[Cell]] = []
    for name, entries in comparison.entries.items():
        case = findings.dataset.cases[name]
        label = f"{name} ↑" if case.sign < 0 and not case.has_optimum else name
        cells = [_cell(entries.get(solver), statistic, digits) for solver in comparison.solvers]
        rows.append([label, *cells])
    totals = _totals(comparison)
    return Table(
        title="Comparison",
        caption=_caption(findings),
        columns=["problem", *comparison.solvers],
        rows=rows + totals,
        strong_means=f"the best {statistic}; the ranks are of the {statistic}s too",
        totals=len(totals),
    )


def _data(findings: Findings) -> dict[str, Any]:
    comparison = findings.comparison
    entries = [
        {"problem": problem, "solver": solver, **asdict(entry)}
        for problem, row in comparison.entries.items()
        for solver, entry in row.items()
    ]
    described = {"statistic": comparison.statistic, "control": findings.criteria.control}
    return {"comparison": described | {"entries": entries, "mean_ranks": comparison.mean_ranks}}


def _is_wanted_in_the_text(findings: Findings) -> bool:
    """Whoever names a control, or compares solvers on a competition, wants it for a paper."""
    dataset = findings.dataset
    is_contest = len(dataset.solvers) > 1 and any(
        case.competition for case in dataset.cases.values()
    )
    return is_contest or findings.criteria.control is not None


SECTION = TableSection(
    position=45, table=_table, data=_data, in_text=_is_wanted_in_the_text, has_tests=True
)
