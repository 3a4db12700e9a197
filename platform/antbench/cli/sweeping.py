"""The commands that run many trials."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from antbench.cli import options as o
from antbench.console import say

if TYPE_CHECKING:
    from antbench.execution.session import Options
    from antbench.sweeps.plan import Plan
    from antbench.tuning_jobs.setup import Setup


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say("Interrupted. Finished trials are saved: the same command resumes.")
        raise Exit(130) from None


def _execute(
    name: str, work: "Callable[[Options], int]", modules: frozenset[str], options: "Options", detach: bool
) -> None:
    if detach:
        from antbench.execution.jobs import submit

        print(submit(name, work, modules, options))
        say(f"Submitted. Follow it with: antbench status {shlex.quote(name)}")
        return
    with _resumable():
        code = work(options)
    say(o.dashboard_hint(name, Path(options.store) if options.store else None, options.tracking_uri))
    raise Exit(code)


def _sweep(plan: "Plan", options: "Options") -> int:
    from antbench.storage.store import Store
    from antbench.sweeps.running import run_plans

    results = run_plans([plan], options)[0]
    folder = Store.at(options.store).report_folder(plan.name)
    print((folder / "report.txt").read_text(encoding="utf-8"), end="", flush=True)
    say(f"The full report is {folder / 'report.html'}")
    return 1 if results.failed else 0


def run(
    file: Annotated[Path | None, Argument(metavar="[SWEEP.toml]", help="A sweep file. Flags override it.")] = None,
    suites: o.Suites = None,
    problems: o.Problems = None,
    solvers: Annotated[
        list[str] | None, Option("--solver", metavar="SPEC", help="name, or name:key=value,... Repeats.")
    ] = None,
    dims: o.Dims = None,
    instances: o.Instances = None,
    runs: Annotated[str | None, Option(metavar="N", help="Runs of each solver on each problem. Default: 10.")] = None,
    budget: o.Budget = None,
    seed: o.Seed = None,
    name: o.Name = None,
    store: o.Store = None,
    workers: o.Workers = None,
    address: o.Address = None,
    tracking_uri: o.TrackingUri = None,
    trial_timeout: o.Timeout = None,
    detach: o.Detach = False,
) -> None:
    """Run solvers on problems and compare them. Only what the store lacks is run."""
    from antbench.execution.session import Options
    from antbench.sweeps.plan import Plan, SweepKeys

    options = Options(
        store=store, workers=workers, address=address, tracking_uri=tracking_uri, trial_timeout=trial_timeout
    )
    keys = SweepKeys.gather(
        file, suites=suites, problems=problems, solvers=solvers, dims=dims, instances=instances, runs=runs,
        budget=budget, seed=seed, name=name,
    )  # fmt: skip
    with redirect_stdout(sys.stderr):  # users' files may print as they load
        plan = Plan(keys)
    _execute(plan.name, partial(_sweep, plan), plan.user_modules, options, detach)


def _tune(setup: "Setup", as_json: bool, options: "Options") -> int:
    from dataclasses import asdict

    from antbench.reports.output import to_json
    from antbench.tuning_jobs.job import run_job

    tuning = run_job(setup, options)
    print(to_json(asdict(tuning)) if as_json else tuning, flush=True)
    return 0


def tune(
    file: Annotated[Path | None, Argument(metavar="[TUNING.toml]", help="A tuning file. Flags override it.")] = None,
    solver: Annotated[str | None, Option(metavar="SPEC", help="The solver; settings in the SPEC stay fixed.")] = None,
    suites: o.Suites = None,
    problems: o.Problems = None,
    params: Annotated[
        list[str] | None,
        Option(
            "--param",
            help="NAME, NAME=LOW:HIGH, NAME=LOW:HIGH:log or NAME=A,B,C. Repeats. Default: the declared ranges.",
        ),
    ] = None,
    dims: o.Dims = None,
    instances: o.Instances = None,
    budget: o.Budget = None,
    max_runs: Annotated[str | None, Option(metavar="N", help="Hard cap on training runs. Required.")] = None,
    goal: Annotated[str | None, Option(help="error (the default), anytime or evaluations.")] = None,
    target: Annotated[
        float | None, Option(help="The error to reach, for --goal evaluations. Default: the threshold.")
    ] = None,
    sampler: Annotated[str | None, Option(help="tpe (the default), random or qmc.")] = None,
    test_suites: Annotated[
        list[str] | None, Option("--test-suite", help="Judge the winner on this suite. Repeats.")
    ] = None,
    test_runs: Annotated[
        str | None, Option(metavar="N", help="Held-out runs of the winner and of the defaults. Default: 100.")
    ] = None,
    batch: Annotated[
        str | None, Option(metavar="N", help="The fewest trials that a race step starts at once. Default: 8.")
    ] = None,
    scenario: Annotated[Path | None, Option(help="An irace scenario file, to tune an external program.")] = None,
    seed: o.Seed = None,
    name: o.Name = None,
    as_json: o.Json = False,
    store: o.Store = None,
    workers: o.Workers = None,
    address: o.Address = None,
    tracking_uri: o.TrackingUri = None,
    trial_timeout: o.Timeout = None,
    detach: o.Detach = False,
) -> None:
    """Tune a solver by racing, and judge the winner on instances that it never saw."""
    from antbench.execution.session import Options
    from antbench.tuning_jobs.job import prepare_job

    options = Options(
        store=store, workers=workers, address=address, tracking_uri=tracking_uri, trial_timeout=trial_timeout
    )
    with redirect_stdout(sys.stderr):
        setup = prepare_job(
            file, solver=solver, suites=suites, problems=problems, params=params, dims=dims, instances=instances,
            budget=budget, max_runs=max_runs, goal=goal, target=target, sampler=sampler, test_suites=test_suites,
            test_runs=test_runs, batch=batch, scenario=scenario, seed=seed, name=name,
        )  # fmt: skip
    _execute(setup.name, partial(_tune, setup, as_json), setup.user_modules, options, detach)


def reproduce(
    paper: Annotated[str | None, Argument(help="fre-aco, fre-ga, thesis or morpso. Default: all four.")] = None,
    full: Annotated[bool, Option("--full", help="The paper's own protocol, which can take hours.")] = False,
    store: o.Store = None,
    workers: o.Workers = None,
    address: o.Address = None,
    tracking_uri: o.TrackingUri = None,
) -> None:
    """Rerun a paper's experiments, and set our figures beside its own."""
    import antbench

    with _resumable():
        print(
            antbench.reproduce(
                paper, full=full, store=store, workers=workers, address=address, tracking_uri=tracking_uri
            )
        )
