"""`antbench.run`: a plan is evaluated in a session, and then its report and summary are written."""

import gc
import importlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from antbench.benchmark.dry_run import describe_counts, dry_run, rerun_reasons
from antbench.benchmark.plan import Plan
from antbench.benchmark.summary import RunningSummary
from antbench.config.common import ExecutionOptions
from antbench.config.functions import takes
from antbench.config.selection import warn_of_combined
from antbench.config.sweep import SweepRequest
from antbench.console import plural, say
from antbench.execution.precompile import compiling_notice, uncompiled
from antbench.execution.session import ReuseCounts, Session, open_session
from antbench.reports.summary_runs import STATE, LiveSummary, report_state
from antbench.storage.ledger import SweepLedger
from antbench.storage.provenance import OBJECTS, pickled_objects
from antbench.storage.reader import reading
from antbench.storage.results import Results
from antbench.storage.store import SHORT_REPORT, Store, is_of_another_summary, is_report_whole
from antbench.storage.tuned_on import TUNED_ON, tuning_warnings

if TYPE_CHECKING:
    from antbench.benchmark.tune_each import TuningJobs

_MOST_LINES = 10


def _mention_compiling(plan: Plan, session: Session) -> None:
    if plan.request.runners is not None:
        return
    solvers = {item.solver.name: item.solver for item in plan.configurations.values()}
    if new := [solver for solver in solvers.values() if uncompiled(solver, plan.problems[0])]:
        session.say(compiling_notice(new))


def _run_plan(plan: Plan, session: Session, until_published: ExitStack) -> SweepLedger:
    session.check_nodes(plan.specification())
    ledger = session.open(plan.name, "sweep")
    session.validate_cache(plan.specification())
    definition = plan.definition()
    # Until this command has finished, the trials of an earlier one that stopped early still count.
    earlier = ledger.earlier.definition if ledger.earlier else {}
    looks = {"looks": earlier["looks"]} if "looks" in earlier else {}
    reasons = ledger.begin(looks | definition, plan.size, plan.specification())
    ledger.put_files({OBJECTS: pickled_objects(plan.request) if plan.has_objects else None})

    def announce(counts: ReuseCounts | None) -> None:
        for line in plan.skipped[:_MOST_LINES]:
            say(line)
        session.explain_rerun(rerun_reasons(reasons, counts) if counts else reasons)
        session.say(describe_counts(plan, counts))
        if counts is None or counts.to_run:
            if not session.execution.cluster:
                _mention_compiling(plan, session)
            summary = RunningSummary(plan, ledger)
            until_published.enter_context(LiveSummary(session, ledger, summary.write))

    size = plan.size
    if plan.looks:
        from antbench.benchmark.stopping import run_until_decided  # loads pandas

        announce(None)
        size = run_until_decided(plan, session)
    else:
        session.evaluate(plan, before_running=announce)
    ledger.finish_trials()
    if warnings := tuning_warnings(session.store, plan.name):
        definition[TUNED_ON] = warnings
    if looks or plan.looks or warnings:
        ledger.update(definition, size)
    if ledger.retired:
        session.say(
            f"{plural(ledger.retired, 'earlier trial')} left this sweep. "
            f"`{session.store.command('export', plan.name, '--all')}` has them."
        )
    return ledger


def _warn_of_failures(session: Session, name: str) -> None:
    with reading(session.store) as reader:
        for message, trials in reader.failures(reader.sweep(name)).most_common(5):
            say(f"{plural(trials, 'trial')} failed: {message}")
        for remark in reader.remarks(reader.sweep(name))[:5]:
            say(remark)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Imports and figures make many objects and little garbage."""
    before = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@_rare_collections()
def publish_summary(store: Store, ledger: SweepLedger) -> None:
    """Writes the sweep's report and its final summary, unless both are up to date."""
    with reading(store) as reader:
        state = report_state(reader, reader.sweep(ledger.name))
    summary = ledger.summary_run("summary")
    is_current = (
        summary.get("tags", {}).get(STATE) == state
        and (store.report_folder(ledger.name) / SHORT_REPORT).exists()
        and is_report_whole(store, ledger.name)
        and not is_of_another_summary(store, ledger.name, int(1000 * summary["time"]))
    )
    if not is_current:
        from antbench.benchmark.final_summary import write_summary  # loads pandas and Matplotlib

        write_summary(store, ledger, state)


@_rare_collections()
def _load_reporting() -> None:
    for module in ("antbench.benchmark.final_summary", "antbench.reports.panels"):
        importlib.import_module(module)


def plan_of(request: SweepRequest) -> Plan:
    if request.runners is None:
        plan = Plan(request)
        warn_of_combined(plan.combined)
        return plan
    from antbench.benchmark.runner_plan import RunnerPlan  # other sweeps start sooner without it

    return RunnerPlan(request)


def tuning_jobs(plan: Plan) -> "TuningJobs | None":
    """Returns the checked jobs of a plan with `tune_each`."""
    if not plan.request.tune_each:
        return None
    from antbench.benchmark.tune_each import TuningJobs  # loads Optuna

    return TuningJobs(plan)


def run_plans(
    plans: Sequence[Plan], execution: ExecutionOptions, jobs: "TuningJobs | None" = None
) -> list[Results]:
    """Runs several sweeps one after another on one pool of workers, or one after its `jobs`."""
    timeout = plans[0].request.trial_timeout
    names = dict.fromkeys([*(plan.name for plan in plans), *(jobs.names if jobs else ())])
    with (
        open_session(execution, "sweep", *names, trial_timeout=timeout) as session,
        ExitStack() as until_published,
    ):
        session.while_ray_starts = _load_reporting
        if jobs:
            plans = [jobs.run(session)]
        ledgers = [_run_plan(plan, session, until_published) for plan in plans]
        session.release_workers()
        session.warn_of_edits()
        for ledger in ledgers:
            _warn_of_failures(session, ledger.name)
            publish_summary(session.store, ledger)
    return [Results(plan.name, session.store.folder) for plan in plans]


@takes(SweepRequest)
def run(request: SweepRequest) -> Results:
    """Runs every solver on every problem a number of times. Stored trials are not run again.

    With `runners`, it runs each of those on every instance instead.
    With `dry_run` it only prints the plan, and the results are those that the store already has.

    Raises:
        InputError: Something given cannot be used. Nothing has run then.
        PlatformError: The store or the cluster failed. Finished trials are kept.

    >>> results = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> len(results.frame)
    160
    """
    plan = plan_of(request)
    jobs = tuning_jobs(plan)
    if request.dry_run:
        print(*[jobs.describe()] if jobs else [], dry_run(plan, request), sep="\n")
        return Results(plan.name, request.store)
    return run_plans([plan], request, jobs)[0]
