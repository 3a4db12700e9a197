"""A sweep's overview in MLflow: a summary run with the report, and one run for each solver."""

import math
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from antbench.analysis.findings import Findings
from antbench.benchmark.summary import Params, params_of, put_solver
from antbench.errors import PlatformError
from antbench.reports.load import load_findings
from antbench.reports.report import Report, short_text
from antbench.reports.request import ReportRequest
from antbench.reports.section import figure_sections
from antbench.reports.summary_runs import STATE, failures_sentence, put_summary
from antbench.storage.ledger import SweepLedger
from antbench.storage.reader import reading
from antbench.storage.results import Results
from antbench.storage.store import SHORT_REPORT, Store, record_hash_of_report, stamp_report
from antbench_core.files.atomic import atomic_write


def _write_files(made: Report, folder: Path) -> None:
    """The last report stays until the new one is whole."""
    try:
        with atomic_write(folder, has_lock=True) as draft:
            draft.mkdir()
            made.save_figures(draft / "figures", "svg")
            (draft / "report.html").write_text(made.html(), encoding="utf-8")
            (draft / "report.txt").write_text(made.text(), encoding="utf-8")
            (draft / SHORT_REPORT).write_text(short_text(made), encoding="utf-8")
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
    values = defaultdict(list)
    for summary in findings.summaries:
        if findings.dataset.cases[summary.problem].has_fronts:
            values[summary.solver].append(summary.mean)
    indicator = f"mean_{findings.dataset.indicator.replace('+', '_plus')}"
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
            indicator: np.mean(values[label] or math.nan),
            "trials": len(trials),
            "failed": (trials["status"] != "ok").sum(),
            "mean_seconds": trials["seconds"].mean(),
        }
        if findings.runners:
            figures |= findings.runners.of_runner(label)
            figures = {
                key.replace(" ", "_"): item
                for key, item in figures.items()
                if key not in ("runs", "success_rate")
            }
        metrics[label] = {key: float(item) for key, item in figures.items() if not math.isnan(item)}
    return metrics


def _params_and_failures(store: Store, name: str) -> tuple[dict[str, Params], Counter[str]]:
    with reading(store) as reader:
        sweep = reader.sweep(name)
        rows = reader.trials(sweep, "label, solver", "1 GROUP BY label").fetchall()
        solvers = {label: reader.metadata(key) for label, key in rows}
        params = {
            label: params_of(item["name"], item["settings"]) for label, item in solvers.items()
        }
        return params, reader.failures(sweep)


def write_summary(store: Store, ledger: SweepLedger, state: str) -> None:
    folder = store.report_folder(ledger.name)
    findings = load_findings(ReportRequest(Results(ledger.name, store.folder)))
    now = time.time()
    summary_time = now + 0.01  # MLflow lists the latest first
    stamp_report(store, ledger.name, summary_time)
    made = Report(findings)
    _write_files(made, folder)
    record_hash_of_report(store, ledger.name)
    metrics = _solver_metrics(findings)
    params, failures = _params_and_failures(store, ledger.name)
    for label, figures in metrics.items():
        seconds = figures["mean_seconds"] * figures["trials"]
        put_solver(ledger, label, params[label], metrics=figures, seconds=seconds, time=now)
    figure_files = [f"figures/{name}.svg" for name in figure_sections()]
    put_summary(
        ledger,
        [*findings.warnings, made.verdict, failures_sentence(failures)],
        verdict=made.verdict,
        metrics={"trials": len(findings.dataset.trials), "failed": failures.total()},
        tags={STATE: state},
        artifacts=str(folder.relative_to(store.folder)),
        absent=[file for file in figure_files if not (folder / file).exists()],
        time=summary_time,
    )
    ledger.finish_summary_runs()
