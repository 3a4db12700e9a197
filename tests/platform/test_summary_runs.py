"""The short summary in MLflow, while a command runs and afterwards."""

import signal
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

import antbench as api
from antbench.benchmark.leaderboard import Leaderboard
from antbench.markup import markdown_text
from antbench.reports import summary_runs
from antbench.storage.ledger import SweepLedger
from antbench.storage.store import Store
from antbench.tracking.records import DESCRIPTION
from dashboards import HOSTILE_NAME, client_of, start_gated_sweep, summary_note
from support import (
    antbench,
    mlflow_client,
    mlflow_runs,
    wait_for,
)


def test_the_standings_end_as_the_reports_ranks(without_tracking):
    def fragile(evaluate, rng):
        evaluate(rng.uniform(evaluate.lower, evaluate.upper))
        assert rng.random() < 0.7

    hill = api.problem("hill", maximize="x1", constraints="x1 <= 0.01", bounds=[(0, 1)])
    solvers = ["random", "sep-acor", fragile]
    options = {"suites": "soco", "problems": hill, "dims": 4, "instances": "1-2", "budget": 60}
    results = api.run(solvers=solvers, runs=2, name="s", workers=0, quiet=True, **options)
    with closing(SweepLedger(Store.at(), "s", "sweep")) as ledger:
        ledger.sweep = ledger.earlier.id
        ledger.generation = ledger.earlier.generation
        ledger.opened = 0
        leaderboard = Leaderboard(ledger, list(results.frame["solver"].unique()), runs=2)
        for _ in range(2):
            leaderboard.update()
    assert leaderboard.mean_ranks() == pytest.approx(api.report(results).mean_ranks)
    assert leaderboard.trials.total() == len(results.frame)
    assert leaderboard.failures.total() == results.failed > 0


@pytest.mark.parametrize("cost", [0.001, 0.5, 20])
def test_refreshing_takes_under_a_twentieth_of_the_time(monkeypatch, cost):
    clock = SimpleNamespace(now=0.0, writes=0)
    monkeypatch.setattr(summary_runs, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def write():
        clock.now += cost
        clock.writes += 1

    session = SimpleNamespace()
    with summary_runs.LiveSummary(session, None, write):
        while clock.now < 3600:
            clock.now += 0.1
            session.on_progress()
    assert clock.writes > 3
    assert clock.writes * cost < 0.05 * clock.now


@pytest.mark.system
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_does_not_stay_running(shared_ray, stop):
    sweep = start_gated_sweep()
    try:
        wait_for(lambda: summary_note().get("metrics", {}).get("trials"))
        sweep.send_signal(stop)
        sweep.communicate()
    finally:
        Path("gate/go").touch()
    antbench("sync")
    (run,) = mlflow_runs(mlflow_client(), "s", "summary")
    assert run.info.status == "KILLED"
    assert run.data.tags[DESCRIPTION].startswith("Stopped before its end")
    assert (">Dead<" if stop == signal.SIGKILL else ">Stopped<") in client_of()().text
    assert {run.info.status for run in mlflow_runs(mlflow_client(), "s", "solver")} == {"KILLED"}


def test_a_server_without_the_pages_has_the_verdict_and_the_failures(every_kind):
    store = every_kind / "antbench-store"
    client = mlflow_client(store)
    tags = client.get_experiment_by_name(HOSTILE_NAME).tags
    (run,) = mlflow_runs(client, HOSTILE_NAME, "summary")
    results = api.Results(HOSTILE_NAME, store)
    assert tags[DESCRIPTION] == run.data.tags[DESCRIPTION]
    warning, verdict, *_ = tags[DESCRIPTION].split("\n\n")
    assert warning.startswith("Warning: the objectives of beam are combined")
    assert verdict.startswith(markdown_text(api.report(results).verdict))
    assert f"{results.failed} trials failed with ValueError: bad \\<script" in tags[DESCRIPTION]
    assert not [key for key in tags if "ViewState" in key]
    seconds = results.frame.groupby("solver")["seconds"].sum()
    for run in mlflow_runs(client, HOSTILE_NAME, "solver"):
        duration = (run.info.end_time - run.info.start_time) / 1000
        assert duration == pytest.approx(seconds[run.info.run_name], abs=0.002)
