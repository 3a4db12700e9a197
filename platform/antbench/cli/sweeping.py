"""The commands that run many trials."""

import gc
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from antbench.cli.flags import Json, dashboard_hint, with_flags
from antbench.console import Ending, say
from antbench.options.common import Placement
from antbench.reports.output import to_json
from antbench.reproduction.request import ReproductionRequest
from antbench.sweeps.request import SweepRequest
from antbench.tuning_jobs.request import TuningRequest

if TYPE_CHECKING:
    from antbench.sweeps.plan import Plan
    from antbench.tuning_jobs.setup import Setup

Detach = Annotated[
    bool,
    typer.Option(
        "--detach", help="Submit to the cluster at --address http://HEAD:8265, and return."
    ),
]


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say("Interrupted. Finished trials are saved: the same command resumes.")
        raise typer.Exit(130) from None


def _execute(
    work: Callable[[Placement], Ending],
    placement: Placement,
    *,
    name: str,
    detach: bool,
) -> None:
    if detach:
        from antbench.execution.jobs import submit

        print(submit(name, work, placement))
        say(f"Submitted. Follow it with: antbench status {shlex.quote(name)}")
        return
    with _resumable():
        ending = work(placement)
    say(dashboard_hint(name, placement.store, placement.tracking_uri))
    print(ending.text, flush=True)  # last, so that the verdict stays in sight
    raise typer.Exit(ending.code)


def _sweep(plan: "Plan", placement: Placement) -> Ending:
    from antbench.storage.store import Store
    from antbench.sweep_jobs.job import run_plans

    (results,) = run_plans([plan], placement)
    # Python's last collection is slow after a report. Only users' files need it.
    if not plan.codes:
        gc.freeze()
    folder = Store.at(placement.store).report_folder(plan.name)
    say(f"The full report is {folder / 'report.html'}")
    text = (folder / "report.txt").read_text(encoding="utf-8").rstrip("\n")
    return Ending(text, code=1 if results.failed else 0)


@with_flags(SweepRequest)
def run(request: SweepRequest, detach: Detach = False) -> None:
    """Run solvers on problems and compare them. Only what the store lacks is run."""
    from antbench.sweeps.plan import Plan

    with redirect_stdout(sys.stderr):  # users' files may print as they load
        plan = Plan(request)
    work = partial(_sweep, plan)
    _execute(work, request.placed(), name=plan.name, detach=detach)


def _tune(setup: "Setup", as_json: bool, placement: Placement) -> Ending:
    from antbench.tuning_jobs.job import run_job

    with redirect_stdout(sys.stderr):  # with --workers 0, what users' code prints comes here
        tuning = run_job(setup, placement)
    return Ending(to_json(asdict(tuning)) if as_json else str(tuning))


@with_flags(TuningRequest)
def tune(request: TuningRequest, as_json: Json = False, detach: Detach = False) -> None:
    """Tune a solver by racing, and judge the winner on instances that it never saw."""
    from antbench.tuning_jobs.job import prepare_job

    with redirect_stdout(sys.stderr):
        setup = prepare_job(request)
    work = partial(_tune, setup, as_json)
    _execute(work, request.placed(), name=setup.name, detach=detach)


@with_flags(ReproductionRequest)
def reproduce(request: ReproductionRequest) -> None:
    """Rerun a paper's experiments, and set our figures beside its own."""
    from antbench.reproduction.reproducing import side_by_side

    with _resumable():
        print(side_by_side(request))
