"""Running a sweep: what the ledger lacks goes to the pool, and a summary goes to MLflow."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from antbench.console import plural, say
from antbench.execution.session import Options, Session, open_session
from antbench.storage.ledger import SweepLedger
from antbench.storage.reading import reading
from antbench.storage.store import StorePath
from antbench.sweeps.plan import Plan, SweepKeys
from antbench.sweeps.results import Results
from antbench.sweeps.summary import publish_summary


def _run_missing(plan: Plan, session: Session) -> SweepLedger:
    ledger = session.open(plan.name, "sweep")
    ledger.begin(plan.definition(), plan.size)
    planned = plan.trials()
    done = sum(ledger.adopt(chunk) for chunk in iter(lambda: list(islice(planned, 2000)), []))
    for line in plan.skipped[:10]:
        say(line)
    if retired := ledger.retire_others(notes=False):
        session.say(
            f"{plural(retired, 'earlier trial')} left this sweep. "
            "The ledger keeps them for when they are asked for again."
        )
    session.say(f"{plan.name}: {plural(plan.size, 'trial')}, {done:,} in the ledger, {plan.size - done:,} to run.")
    # The same configuration under two labels is done as soon as one has run, and is then only adopted.
    missing = (trial for trial in plan.trials() if not (ledger.is_done(trial) and ledger.adopt([trial])))
    session.run(ledger, missing if done else plan.trials(), plan.size - done, show_progress=True)
    return ledger


def _warn_of_failures(session: Session, name: str) -> None:
    with reading(session.store) as reader:
        failures = reader.trials(reader.sweep(name), "message, count(*)", "status != 'ok' GROUP BY 1 ORDER BY 2 DESC")
        for message, count in failures.fetchmany(5):
            say(f"{plural(count, 'trial')} failed: {message}")


def run_plans(plans: Sequence[Plan], options: Options) -> list[Results]:
    with open_session(options, f"sweep {plans[0].name}") as session:
        ledgers = [_run_missing(plan, session) for plan in plans]
        session.release_workers()
        for ledger in ledgers:
            _warn_of_failures(session, ledger.name)
            publish_summary(session.store, ledger)
    return [Results(plan.name, session.store.folder) for plan in plans]


def run(
    file: str | Path | None = None,
    *,
    suites: Sequence[str | Path] | str | None = None,
    problems: Any = None,
    solvers: Any = None,
    dims: Sequence[int] | int | None = None,
    instances: Sequence[int] | str | None = None,
    runs: int | None = None,
    budget: int | str | None = None,
    seed: int | None = None,
    name: str | None = None,
    store: StorePath = None,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    trial_timeout: float | None = None,
    quiet: bool = False,
) -> Results:
    """Runs every solver on every problem, `runs` times (10 by default). Arguments override the sweep `file`.

    A problem is a name, a file or a Problem. A solver is a SPEC, a function, or a dict with a `name` and lists of
    parameter values, which make a grid. Trials that the store already has are not run again.
    """
    keys = SweepKeys.gather(
        file, suites=suites, problems=problems, solvers=solvers, dims=dims, instances=instances, runs=runs,
        budget=budget, seed=seed, name=name,
    )  # fmt: skip
    options = Options(
        store=store,
        workers=workers,
        address=address,
        tracking_uri=tracking_uri,
        trial_timeout=trial_timeout,
        quiet=quiet,
    )
    return run_plans([Plan(keys)], options)[0]
