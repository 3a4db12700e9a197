"""A sweep's overview in MLflow: a summary run with the report, and one run for each solver."""

import math
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from antbench.analysis.findings import Findings
from antbench.errors import PlatformError
from antbench.reports.gathering import gather_findings
from antbench.reports.report import Report
from antbench.reports.request import ReportRequest
from antbench.storage.ledger import SweepLedger
from antbench.storage.report_stamp import stamp_report
from antbench.storage.store import Store
from antbench.sweeps.results import Results
from antbench.tracking.descriptions import markdown_text
from antbench.tracking.views import IS_TRIAL, search_page, view_page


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


def _solver_metrics(findings: Findings) -> Iterator[tuple[str, dict[str, float]]]:
    """Each solver's figures over the whole sweep."""
    speeds = findings.anytime.speeds if findings.anytime else []
    of_errors = [summary for summary in findings.summaries if summary.of == "error"]
    all_trials = findings.dataset.trials[["solver", "status", "seconds"]]
    for label, trials in all_trials.groupby("solver", sort=False):
        rates = [summary.success_rate for summary in of_errors if summary.solver == label]
        areas = [speed.area for speed in speeds if speed.solver == label]
        figures = {
            "mean_rank": findings.overall.mean_ranks.get(label, math.nan),
            "success_rate": np.mean(rates or math.nan),
            "area": np.mean(areas or math.nan),
            "trials": len(trials),
            "failed": (trials["status"] != "ok").sum(),
            "mean_seconds": trials["seconds"].mean(),
        }
        yield label, {key: float(value) for key, value in figures.items() if not math.isnan(value)}


def _trials_link(label: str) -> str:
    quotable = not set(label) & set("'\"\\")  # MLflow's filters have no escapes
    search = f"{IS_TRIAL} and tags.`antbench.solver` = '{label}'" if quotable else IS_TRIAL
    return f"[Open this solver's trials]({search_page('EXPERIMENT_ID', search)})"


def write_summary(store: Store, ledger: SweepLedger, state: str) -> None:
    folder = store.report_folder(ledger.name)
    findings = gather_findings(ReportRequest(Results(ledger.name, store.folder)))
    now = time.time()
    summary_time = now + 0.01  # the dashboard lists the latest first
    stamp_report(store, ledger.name, summary_time)
    _write_files(Report(findings), folder)
    for label, metrics in _solver_metrics(findings):
        ledger.put_note(
            f"solver {label}",
            kind="solver",
            name=label,
            metrics=metrics,
            description=_trials_link(label),
            time=now,
        )
    ledger.put_note(
        "summary",
        kind="summary",
        name=f"Summary of {ledger.name}",
        tags={"antbench.state": state},
        description=(
            f"{markdown_text(findings.overall.verdict)}\n\n"
            f"[Open all trials]({view_page('EXPERIMENT_ID', 'trials')}). "
            "The report is under Artifacts."
        ),
        artifacts=str(folder.relative_to(store.folder)),
        time=summary_time,
    )
    ledger.finish_notes()
