"""A sweep in the format of IOHprofiler."""

import json
from pathlib import Path

import pandas as pd

from antbench._version import __version__
from antbench.console import plural, say
from antbench.storage.store import Store, file_name
from antbench.sweeps.loading import load_trials
from antbench.sweeps.results import traces_frame, trials_frame

_FORMAT_VERSION = "0.3.18"


def _write_curves(
    trials: pd.DataFrame, traces: pd.DataFrame, column: str, path: Path
) -> list[dict[str, object]]:
    """Writes one solver's curves on one problem and dimension, and describes its runs."""
    curves = dict(iter(traces.groupby(["instance", "run"])))
    runs = []
    lines = []
    for trial in trials.itertuples():
        curve = curves[trial.instance, trial.run]
        points = list(zip(curve["evaluations"].tolist(), curve[column].tolist(), strict=True))
        last, value = points[-1]
        if last < trial.evaluations:
            points.append((trial.evaluations, value))
        lines.append("evaluations raw_y")
        lines += [f"{evaluations} {raw_y!r}" for evaluations, raw_y in points]
        x = [0 if isinstance(item, str) else item for item in json.loads(trial.x)]
        best = {"evals": last, "y": value, "x": x}
        runs.append({"instance": trial.instance, "evals": trial.evaluations, "best": best})
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return runs


def write_ioh(store: Store, name: str, folder: Path) -> None:
    """raw_y is the error where the optimum is known, as in `ioh`'s own logs, and f elsewhere."""
    frame = trials_frame(store, name)
    feasible = frame[(frame["status"] == "ok") & (frame["violation"] == 0)]
    if left_out := len(frame) - len(feasible):
        say(
            f"{plural(left_out, 'trial')} that failed or found no feasible point cannot be "
            "put in this format; "
            "the CSV export has them."
        )
    numbers = {problem: number for number, problem in enumerate(frame["problem"].unique(), 1)}
    traces = dict(iter(traces_frame(store, name).groupby(["solver", "problem", "dim"])))
    problems = load_trials(store, name, []).problems.values()
    maximized = {facts["name"] for facts in problems if facts["sign"] < 0}
    for (label, problem), trials in feasible.groupby(["solver", "problem"], sort=False):
        home = folder / file_name(label)
        stem = f"f{numbers[problem]}_{file_name(problem)}"
        column = "error" if trials["error"].notna().all() else "best_f"
        scenarios = []
        for dim, at_dim in trials.groupby("dim"):
            path = f"data_{stem}/IOHprofiler_f{numbers[problem]}_DIM{dim}.dat"
            runs = _write_curves(at_dim, traces[label, problem, dim], column, home / path)
            scenarios.append({"dimension": int(dim), "path": path, "runs": runs})
        description = {
            "version": _FORMAT_VERSION,
            "suite": name,
            "function_id": numbers[problem],
            "function_name": problem,
            "maximization": problem in maximized and column == "best_f",
            "attributes": ["evaluations", "raw_y"],
            "algorithm": {"name": label, "info": f"antbench {__version__}"},
            "scenarios": scenarios,
        }
        (home / f"IOHprofiler_{stem}.json").write_text(json.dumps(description), encoding="utf-8")
