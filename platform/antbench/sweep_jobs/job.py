"""`antbench.run`: what the ledger lacks goes to the pool, and a summary goes to MLflow."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from antbench.console import plural, say
from antbench.execution.session import Session, open_session
from antbench.options.common import Placement
from antbench.options.functions import takes
from antbench.storage.ledger import SweepLedger
from antbench.storage.reading import reading
from antbench.sweep_jobs.summary import publish_summary
from antbench.sweeps.plan import Plan
from antbench.sweeps.request import SweepRequest
from antbench.sweeps.results import Results
from antbench.trials.trial import Trial

_ADOPTED_AT_ONCE = 2000
_MOST_LINES = 10


def _missing(plan: Plan, ledger: SweepLedger) -> Iterator[Trial]:
    for trial in plan.trials():
        if ledger.is_done(trial):
            ledger.adopt([trial])  # it may have run just now, under another label
        else:
            yield trial


def _run_missing(plan: Plan, session: Session) -> SweepLedger:
    ledger = session.open(plan.name, "sweep")
    session.review(ledger, plan.intent())
    reasons = ledger.begin(plan.definition(), plan.size, plan.intent())
    planned = plan.trials()
    adopted: Counter[bool] = Counter()
    while chunk := list(islice(planned, _ADOPTED_AT_ONCE)):
        adopted += ledger.adopt(chunk)
    done = adopted[True]
    for line in plan.skipped[:_MOST_LINES]:
        say(line)
    if adopted[False]:
        reasons = reasons + Counter({"the last attempt failed": adopted[False]})
    session.explain_rerun(reasons)
    session.say(
        f"{plan.name}: {plural(plan.size, 'trial')}, {done:,} in the ledger, "
        f"{plan.size - done:,} to run."
    )
    missing = _missing(plan, ledger) if done else plan.trials()
    session.run(ledger, missing, plan.size - done, show_progress=True)
    ledger.finish_trials()
    if ledger.retired:
        session.say(
            f"{plural(ledger.retired, 'earlier trial')} left this sweep. "
            f"`antbench export {shlex.quote(plan.name)} --all` has them."
        )
    return ledger


def _warn_of_failures(session: Session, name: str) -> None:
    with reading(session.store) as reader:
        by_message = "status != 'ok' GROUP BY 1 ORDER BY 2 DESC"
        failures = reader.trials(reader.sweep(name), "message, count(*)", by_message)
        for message, trials in failures.fetchmany(5):
            say(f"{plural(trials, 'trial')} failed: {message}")


def run_plans(plans: Sequence[Plan], placement: Placement) -> list[Results]:
    timeout = plans[0].request.trial_timeout
    with open_session(placement, f"sweep {plans[0].name}", timeout) as session:
        ledgers = [_run_missing(plan, session) for plan in plans]
        session.release_workers()
        session.warn_of_edits()
        for ledger in ledgers:
            _warn_of_failures(session, ledger.name)
            publish_summary(session.store, ledger)
    return [Results(plan.name, session.store.folder) for plan in plans]


@takes(SweepRequest)
def run(request: SweepRequest) -> Results:
    """Runs every solver on every problem a number of times. Stored trials are not run again.

    Raises:
        InputError: Something given cannot be used. Nothing has run then.
        PlatformError: The store or the cluster failed. Finished trials are kept.

    >>> results = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> len(results.frame)
    160
    """
    return run_plans([Plan(request)], request)[0]
