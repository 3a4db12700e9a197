"""A sweep's overview in MLflow: a summary run with the report, and one run for each solver."""

import math
import shutil
import time
from collections import Counter, defaultdict
from itertools import islice
from pathlib import Path

import numpy as np

from antbench.analysis.findings import Findings
from antbench.errors import PlatformError
from antbench.markup import markdown_text
from antbench.pages.landing import MOST_ROWS, failures_part, notes_part, picture, put_summary
from antbench.reports.cells import count, fixed, percent
from antbench.reports.formats.markdown import markdown_table
from antbench.reports.gathering import gather_findings
from antbench.reports.report import Report, gallery_of
from antbench.reports.request import ReportRequest
from antbench.reports.section import figure_sections
from antbench.reports.table import Table
from antbench.storage.ledger import SweepLedger
from antbench.storage.reading import reading
from antbench.storage.report_stamp import stamp_report
from antbench.storage.store import Store
from antbench.sweep_jobs.overview import Params, layout_of, params_of, put_solver, trials_link
from antbench.sweeps.results import Results


def _write_files(made: Report, folder: Path) -> None:
    """The last report stays until the new one is whole."""
    draft = folder.with_name(f".{folder.name}.part")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        made.save_figures(draft / "figures", "svg")
        draft.mkdir(parents=True, exist_ok=True)
        (draft / "report.html").write_text(made.html(), encoding="utf-8")
        (draft / "report.txt").write_text(made.text(), encoding="utf-8")
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
    except OSError as error:
        raise PlatformError(
            f"cannot write the report in {folder}: {error.strerror}. The trials are saved."
        ) from None


def _solver_metrics(findings: Findings) -> dict[str, dict[str, float]]:
    """Each solver's figures over the whole sweep, the best first."""
    rates = defaultdict(list)
    for summary in findings.summaries:
        if summary.of == "error":
            rates[summary.solver].append(summary.success_rate)
    areas = defaultdict(list)
    for speed in findings.anytime.speeds if findings.anytime else []:
        areas[speed.solver].append(speed.area)
    metrics: dict[str, dict[str, float]] = {label: {} for label in findings.overall.mean_ranks}
    all_trials = findings.dataset.trials[["solver", "status", "seconds"]]
    for label, trials in all_trials.groupby("solver", sort=False):
        figures = {
            "mean_rank": findings.overall.mean_ranks.get(label, math.nan),
            "success_rate": np.mean(rates[label] or math.nan),
            "area": np.mean(areas[label] or math.nan),
            "trials": len(trials),
            "failed": (trials["status"] != "ok").sum(),
            "mean_seconds": trials["seconds"].mean(),
        }
        metrics[label] = {key: float(item) for key, item in figures.items() if not math.isnan(item)}
    return metrics


def _standings(metrics: dict[str, dict[str, float]]) -> Table:
    rows = [
        [
            trials_link(label),
            fixed(figures.get("mean_rank", math.nan)),
            percent(figures.get("success_rate", math.nan)),
            count(figures["trials"]),
            count(figures["failed"]),
        ]
        for label, figures in islice(metrics.items(), MOST_ROWS)
    ]
    others = f" Solvers has all {len(metrics):,}." if len(metrics) > len(rows) else ""
    return Table(
        title="Standings",
        caption=f"Each name leads to that solver's trials.{others}",
        columns=["solver", "mean rank", "success", "trials", "failed"],
        rows=rows,
    )


def _params_and_failures(store: Store, name: str) -> tuple[dict[str, Params], Counter[str]]:
    with reading(store) as reader:
        sweep = reader.sweep(name)
        rows = reader.trials(sweep, "label, solver", "1 GROUP BY label").fetchall()
        solvers = {label: reader.facts(key) for label, key in rows}
        params = {
            label: params_of(item["name"], item["settings"]) for label, item in solvers.items()
        }
        return params, reader.failures(sweep)


def write_summary(store: Store, ledger: SweepLedger, state: str) -> None:
    folder = store.report_folder(ledger.name)
    findings = gather_findings(ReportRequest(Results(ledger.name, store.folder)))
    now = time.time()
    summary_time = now + 0.01  # the dashboard lists the latest first
    stamp_report(store, ledger.name, summary_time)
    made = Report(findings)
    _write_files(made, folder)
    metrics = _solver_metrics(findings)
    params, failures = _params_and_failures(store, ledger.name)
    for place, (label, figures) in enumerate(metrics.items()):
        seconds = figures["mean_seconds"] * figures["trials"]
        put_solver(
            ledger, label, params[label], place=place, metrics=figures, seconds=seconds, time=now
        )
    drawn = gallery_of(made).pictures()
    pictures = [
        picture(f"figures/{name}.svg", item.title, item.caption)
        for name, item in drawn.items()
        if figure_sections()[name].is_main
    ]
    tables = [
        markdown_table(_standings(metrics)),
        failures_part(failures),
        notes_part(findings.notes),
    ]
    warnings = [markdown_text(warning) for warning in findings.warnings]
    put_summary(
        ledger,
        layout_of(ledger.name, params, is_final=True),
        headline="\n\n".join([*warnings, f"**{markdown_text(made.verdict)}**"]),
        parts=[*pictures[:-1], *tables, *pictures[-1:]],  # the last has a panel for each problem
        metrics={"trials": len(findings.dataset.trials), "failed": failures.total()},
        tags={"antbench.state": state},
        artifacts=str(folder.relative_to(store.folder)),
        absent=[f"figures/{name}.svg" for name in figure_sections() if name not in drawn],
        time=summary_time,
    )
    ledger.finish_notes()
