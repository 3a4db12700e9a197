"""A sweep's summary in MLflow while it runs, and the parts that its final summary shares."""

import math
import time
from collections.abc import Mapping
from typing import Any

from antbench.benchmark.leaderboard import Leaderboard
from antbench.benchmark.plan import Plan
from antbench.console import plural
from antbench.reports.formats.markdown import link
from antbench.reports.summary_runs import RUNNING, failures_sentence, put_summary, running_sentence
from antbench.storage.ledger import SweepLedger
from antbench.tracking.links import IS_TRIAL, has_tag, runs_page
from antbench_core.hashing import digest

_MOST_LEADERS = 30  # solvers that get a run in MLflow before the end

Params = Mapping[str, Any]


def params_of(solver: str, settings: Params) -> Params:
    renamed = {
        "solver_solver" if key == "solver" else key: value for key, value in settings.items()
    }
    return {"solver": solver, **renamed}


def put_solver(ledger: SweepLedger, label: str, params: Params, **fields: Any) -> None:
    """Writes the summary run of one solver."""
    run_label = f"solver {label}"
    if ledger.summary_run(run_label).get("params", params) != params:  # MLflow lets none change
        run_label += f" {digest(sorted(params.items()))}"
    trials = runs_page(f"{IS_TRIAL} and {has_tag('antbench.solver', label)}")
    description = link("Open this solver's trials", trials)
    ledger.put_summary_run(
        run_label, kind="solver", name=label, params=params, description=description, **fields
    )


class RunningSummary:
    """Writes the progress, the ranks so far and the failures of a running sweep, and no verdict."""

    def __init__(self, plan: Plan, ledger: SweepLedger) -> None:
        self._planned = plan.size
        self._ledger = ledger
        with_trials = plan.labels_with_trials
        self._solvers = {
            label: params_of(item.solver.name, item.settings)
            for label, item in plan.configurations.items()
            if label in with_trials
        }
        self._leaderboard = Leaderboard(
            ledger, list(self._solvers), plan.most_runs, plan.request.indicator
        )
        self._listed: dict[str, None] = {}  # the solvers that have a run in MLflow

    def _put_solver(self, label: str, rank: float) -> None:
        leaderboard = self._leaderboard
        metrics = {"trials": leaderboard.trials[label], "failed": leaderboard.failed[label]}
        put_solver(
            self._ledger,
            label,
            self._solvers[label],
            status=RUNNING,
            metrics=metrics | ({} if math.isnan(rank) else {"provisional_rank": rank}),
            seconds=leaderboard.seconds[label],
            time=time.time(),
        )

    def write(self) -> None:
        leaderboard = self._leaderboard
        leaderboard.update()
        ranks = leaderboard.mean_ranks()
        leaders = sorted(self._solvers, key=lambda label: ranks.get(label, 0))[:_MOST_LEADERS]
        self._listed |= dict.fromkeys(leaders)
        for label in self._listed:
            self._put_solver(label, ranks.get(label, math.nan))
        done = leaderboard.trials.total()
        progress = f"{done:,} of {plural(self._planned, 'trial')}"
        put_summary(
            self._ledger,
            [running_sentence(progress), failures_sentence(leaderboard.failures)],
            status=RUNNING,
            metrics={
                "planned": self._planned,
                "trials": done,
                "failed": leaderboard.failed.total(),
            },
        )
