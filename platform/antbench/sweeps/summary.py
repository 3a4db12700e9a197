"""A sweep's overview in MLflow: a summary run with the report, and one run for each solver."""

import shutil
import time

from antbench.errors import PlatformError
from antbench.reports.report import Report, report, solver_metrics
from antbench.storage.ledger import SweepLedger
from antbench.storage.store import Store
from antbench.sweeps.results import Results
from antbench.tracking.dashboard import markdown_text
from antbench.tracking.views import TRIALS, search_page, view_page


def _write_files(findings: Report, store: Store, name: str) -> None:
    folder = store.report_folder(name)
    shutil.rmtree(folder, ignore_errors=True)
    try:
        findings.save_figures(folder / "figures", "svg")
        (folder / "report.html").write_text(findings.html(), encoding="utf-8")
        (folder / "report.txt").write_text(findings.text(), encoding="utf-8")
    except OSError as error:
        raise PlatformError(f"cannot write the report in {folder}: {error.strerror}. The trials are saved.") from None


def publish_summary(store: Store, ledger: SweepLedger) -> None:
    state = str(ledger.last_trial_change())
    unchanged = (ledger.note("summary") or {}).get("tags", {}).get("antbench.state") == state
    if unchanged and (store.report_folder(ledger.name) / "report.txt").exists():
        return
    findings, now = report(Results(ledger.name, store.folder)), time.time()
    _write_files(findings, store, ledger.name)
    for solver, metrics in solver_metrics(findings._findings).items():
        quotable = not set(solver) & set("'\"\\")  # MLflow's filters have no escapes
        search = f"{TRIALS} and tags.`antbench.solver` = '{solver}'" if quotable else TRIALS
        description = f"[Open this solver's trials]({search_page('EXPERIMENT_ID', search)})"
        ledger.put_note(
            f"solver {solver}", kind="solver", name=solver, metrics=metrics, description=description, time=now
        )
    ledger.put_note(
        "summary",
        kind="summary",
        name=f"Summary of {ledger.name}",
        tags={"antbench.state": state},
        description=(
            f"{markdown_text(findings.verdict)}\n\n[Open all trials]({view_page('EXPERIMENT_ID', 'trials')}). "
            "The report is under Artifacts."
        ),
        artifacts=str(store.report_folder(ledger.name).relative_to(store.folder)),
        time=now + 0.01,  # the dashboard lists the latest first
    )
    ledger.retire_others(notes=True)
