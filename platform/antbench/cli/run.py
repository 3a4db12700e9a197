"""`antbench run`."""

import gc
import sys
from contextlib import redirect_stdout
from functools import partial
from typing import TYPE_CHECKING

from antbench.cli.common import (
    Detach,
    command_line,
    run_or_submit,
)
from antbench.cli.flags import with_flags
from antbench.config.common import ExecutionOptions
from antbench.config.sweep import SweepRequest
from antbench.console import CommandResult

if TYPE_CHECKING:
    from antbench.benchmark.plan import Plan
    from antbench.benchmark.tune_each import TuningJobs


def _sweep(
    plan: "Plan", jobs: "TuningJobs | None", is_detached: bool, execution: ExecutionOptions
) -> CommandResult:
    from antbench.benchmark.sweep import run_plans
    from antbench.storage.reader import reading
    from antbench.storage.store import SHORT_REPORT, Store

    (results,) = run_plans([plan], execution, jobs)
    # Python's last collection is slow after a report. Only users' files need it.
    if not plan.codes:
        gc.freeze()
    folder = Store.at(execution.store).report_folder(plan.name)
    text = (folder / SHORT_REPORT).read_text(encoding="utf-8").rstrip("\n")
    if is_detached:  # `status` shows the end of the job's log, which should be the verdict
        text = text.partition("\n\n")[0]
    hints = [
        f"Print the other tables with: {command_line('report', plan.name, execution.store)}",
        f"The full report is {folder / 'report.html'}",
    ]
    with reading(Store.at(results.store)) as reader:
        has_faults = reader.has_faults(reader.sweep(plan.name))
    return CommandResult(text, code=int(has_faults), hints=hints)


@with_flags(SweepRequest)
def run(request: SweepRequest, detach: Detach = False) -> None:
    """Compare solvers on problems, or runners on instances. Only what the store lacks is run."""
    from antbench.benchmark.sweep import plan_of, tuning_jobs

    with redirect_stdout(sys.stderr):  # users' files may print as they load
        plan = plan_of(request)
        jobs = tuning_jobs(plan)
    if request.dry_run:
        from antbench.benchmark.dry_run import dry_run

        with redirect_stdout(sys.stderr):
            text = dry_run(plan, request)
        print(*[jobs.describe()] if jobs else [], text, sep="\n")
        return
    work = partial(_sweep, plan, jobs, detach)
    run_or_submit(work, request.execution_options(), name=plan.name, detach=detach)
