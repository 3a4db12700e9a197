"""A round in the ledger and in MLflow."""

import json
import time
from collections.abc import Mapping, Sequence
from typing import Any

from antbench.optimize.satisficing.rounds import Round
from antbench.reports.drawing import Chart, render
from antbench.reports.exporting import spreadsheet_safe
from antbench.reports.rounds import round_in_words
from antbench.reports.summary_runs import put_summary
from antbench.storage.dialogue_points import points_frame
from antbench.storage.ledger import SweepLedger
from antbench.storage.store import Store, report_files
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.scalarizing import Goal
from antbench_suites.problems.variables import plain


def round_summary_run(
    problem: Problem, rounds: Sequence[Round], goals: Sequence[Goal], params: Mapping[str, Any]
) -> dict[str, Any]:
    """Of the last of the rounds."""
    latest = rounds[-1]
    params = dict(params)
    metrics = {"minimax": latest.minimax}
    for index, goal in enumerate(goals):
        params[f"level_{index + 1}"] = latest.levels[index]
        params[f"goal_{index + 1}"] = f"0 at {goal.worst}, 1 at {goal.best}"
        metrics[f"f_{index + 1}"] = latest.objectives[index]
        metrics[f"membership_{index + 1}"] = latest.memberships[index]
    return {
        "kind": "round",
        "name": f"round {len(rounds)}",
        "params": params,
        "metrics": metrics,
        "tags": {"antbench.x": json.dumps(latest.x, default=plain)},
        "front": json.loads(json.dumps(latest.front, default=plain)),
        "objectives": problem.objective_names,
        "maximize": list(map(bool, problem.maximize)),
        "variables": [variable.name for variable in problem.variables],
        "time": time.time(),
    }


def record_round(
    store: Store, ledger: SweepLedger, summary_run: Mapping[str, Any], figure: Chart
) -> None:
    label = f"round-{time.time_ns()}"
    folder = store.report_folder(ledger.name) / label
    folder.mkdir(parents=True)
    (folder / "front.png").write_bytes(render(figure, "png"))
    spreadsheet_safe(points_frame([summary_run])).to_csv(folder / "front.csv", index=False)
    ledger.put_files(report_files(store, ledger.name))
    artifacts = str(folder.relative_to(store.folder))
    ledger.put_summary_run(label, **summary_run, artifacts=artifacts)
    put_summary(ledger, [round_in_words(summary_run)], artifacts=artifacts)
