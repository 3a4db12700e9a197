"""The share of the driver's time that goes into the running summary in MLflow.

python benchmarks/live_summary.py
"""

import tempfile
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import antbench
from antbench.reports.summary_runs import LiveSummary

GRID = {"name": "fre-aco", "q": [n / 100 for n in range(1, 11)], "xi": [0.2, 0.5, 1, 1.5]}
COMMANDS: dict[str, tuple[Callable[..., object], dict[str, Any]]] = {
    "40,000 quick trials of 2 solvers": (
        antbench.run,
        {"suites": "fre-min", "solvers": ["fre-aco", "fre-ga"], "runs": 2500},
    ),
    "32,000 of a grid of 40": (antbench.run, {"suites": "fre-min", "solvers": GRID, "runs": 100}),
    "A tuning job of 5,000 runs": (
        antbench.tune,
        {"solver": "fre-aco", "suites": "fre-generated", "budget": 300, "max_runs": 5000},
    ),
}


def share_of(command: Callable[..., object], options: dict[str, Any]) -> float:
    """Of the time from the first refresh to the last call, looking at the clock included."""
    refresh = LiveSummary.refresh
    spans = []

    def timed(summary: LiveSummary) -> None:
        started = time.perf_counter()
        refresh(summary)
        spans.append((started, time.perf_counter()))

    with tempfile.TemporaryDirectory() as store, mock.patch.object(LiveSummary, "refresh", timed):
        command(store=store, quiet=True, **options)
    return sum(end - start for start, end in spans) / (spans[-1][1] - spans[0][0])


if __name__ == "__main__":
    for name, (command, options) in COMMANDS.items():
        print(f"{name}: {share_of(command, options):.1%}", flush=True)
