"""A report's tables, as plain strings that each format escapes in its own way."""

import math

from antbench.analysis.findings import Findings
from antbench.console import plural
from antbench.reports.table import Table, count, number, percent


def _ranks(findings: Findings) -> Table:
    overall = findings.overall
    basis = "the medians on each problem" if overall.unit == "problem" else "single runs, since the problems are few"
    test = (
        ""
        if math.isnan(overall.p)
        else f" Friedman: statistic {number(overall.statistic)}, p = {number(overall.p, 3)}."
    )
    rows = [[solver, f"{rank:.2f}"] for solver, rank in overall.mean_ranks.items()]
    return Table("Mean ranks", f"Ranks of {basis}; 1 is best.{test}", ["solver", "mean rank"], rows)


def _duels(findings: Findings) -> Table:
    overall = findings.overall
    rows = [
        [
            duel.first,
            duel.second,
            f"{duel.wins} / {duel.draws} / {duel.losses}",
            number(duel.p, 3),
            number(duel.p_holm, 3),
        ]
        for duel in overall.duels
    ]
    strong = {index for index, duel in enumerate(overall.duels) if duel.p_holm < findings.alpha}
    caption = f"Wilcoxon's signed-rank test over {plural(overall.blocks, overall.unit)}."
    return Table(
        "Solver against solver", caption, ["solver", "against", "win / draw / lose", "p", "p (Holm)"], rows, 2, strong
    )


def _splits(findings: Findings) -> Table:
    overall = findings.overall
    rows = [
        [duel.first, duel.second, *(" / ".join(map(str, split.counts[index])) for split in overall.splits)]
        for index, duel in enumerate(overall.duels if overall.splits else [])
    ]
    columns = ["solver", "against", *(split.name for split in overall.splits)]
    return Table("By property", f"Wins, draws and losses in {overall.unit}s.", columns, rows, 2)


def _summaries(findings: Findings) -> Table:
    summaries = findings.summaries
    has_unusable = any(item.failed or item.infeasible for item in summaries)
    rows, strong, least = [], set(), dict[str, float]()
    medians = [
        item.median * (1 if item.of == "error" else findings.dataset.cases[item.problem].sign) for item in summaries
    ]
    for item, median in zip(summaries, medians, strict=True):
        least[item.problem] = min(least.get(item.problem, math.inf), median)
    for index, item in enumerate(summaries):
        values = [number(value, 4 if item.of == "error" else 8) for value in (item.best, item.median, item.mean)]
        unusable = [str(item.failed), str(item.infeasible)] * has_unusable
        rows.append(
            [
                item.problem,
                item.solver,
                item.of,
                str(item.runs),
                *unusable,
                *values,
                number(item.sd, 3),
                percent(item.success_rate),
            ]
        )
        if medians[index] == least[item.problem] < math.inf:
            strong.add(index)
    columns = [
        "problem",
        "solver",
        "of",
        "runs",
        *["failed", "infeasible"] * has_unusable,
        "best",
        "median",
        "mean",
        "sd",
        "success",
    ]
    caption = "An error within the problem's threshold is a success and counts as 0."
    return Table("Each problem", caption, columns, rows, 3, strong)


def _pair_tests(findings: Findings) -> Table:
    tests = findings.pair_tests
    rows = [[item.problem, item.first, item.second, item.test, number(item.p, 3), f"{item.a12:.2f}"] for item in tests]
    caption = (
        "Holm's correction applies within each problem. "
        "A12 is the chance that a run of the solver beats one of its rival."
    )
    strong = {index for index, item in enumerate(tests) if item.p < findings.alpha}
    return Table(
        "Tests on each problem", caption, ["problem", "solver", "against", "test", "p (Holm)", "A12"], rows, 4, strong
    )


def _speeds(findings: Findings) -> Table:
    rows = [
        [item.problem, item.solver, count(item.ert),
        "-" if math.isinf(item.ert) else f"{count(item.ert_low)} to {count(item.ert_high)}",
         count(item.cutoff), count(item.effort), f"{item.area:.3f}"]
        for item in (findings.anytime.speeds if findings.anytime else [])
    ]  # fmt: skip
    caption = (
        "ERT: expected evaluations to the threshold, with a 95% bootstrap interval. Restarting at the cut-off succeeds "
        "with 99% confidence within the effort. Area over the convergence curve: 1 is best."
    )
    return Table(
        "Running times", caption, ["problem", "solver", "ERT", "interval", "cut-off", "effort", "area"], rows, 2
    )


def tables(findings: Findings, *, detail: bool) -> list[Table]:
    builders = (_ranks, _duels, _splits, _summaries, *((_pair_tests, _speeds) if detail else ()))
    return [table for build in builders if (table := build(findings)).rows]
