"""`antbench.export`: a sweep's trials as CSV, Parquet or IOHprofiler data."""

import json
import sys
from pathlib import Path

import pandas as pd

from antbench._version import __version__
from antbench.console import plural, say
from antbench.reports.output import replacing
from antbench.storage.store import StorePath, file_name
from antbench.sweeps.results import Results
from antbench_suites.errors import InputError, match_name


def spreadsheet_safe(frame: pd.DataFrame) -> pd.DataFrame:
    """A quote in front keeps a spreadsheet from taking text for a formula."""
    texts = [column for column in ("solver", "problem", "note", "message") if column in frame and len(frame)]
    return frame.assign(
        **{column: frame[column].str.replace(r"^([=+\-@'\t\r])", r"'\1", regex=True) for column in texts}
    )


def _scenario(trials: pd.DataFrame, traces: pd.DataFrame, path: Path, column: str) -> list[dict[str, object]]:
    """Writes one solver's curves on one problem and dimension, and describes its runs."""
    curves, runs, lines = dict(iter(traces.groupby(["instance", "run"]))), [], []
    for trial in trials.itertuples():
        curve = curves[trial.instance, trial.run]
        points = list(zip(curve["evaluations"].tolist(), curve[column].tolist(), strict=True))
        last, best = points[-1]
        points += [(trial.evaluations, best)] * (last < trial.evaluations)
        lines += ["evaluations raw_y", *(f"{evaluations} {value!r}" for evaluations, value in points)]
        x = [value if not isinstance(value, str) else 0 for value in json.loads(trial.x)]
        runs.append(
            {"instance": trial.instance, "evals": trial.evaluations, "best": {"evals": last, "y": best, "x": x}}
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return runs


def _write_ioh(results: Results, folder: Path) -> None:
    """raw_y is the error where the optimum is known, as in `ioh`'s own logs, and f elsewhere."""
    trials = results.frame[results.frame["violation"] == 0]
    if left_out := len(results.frame) - len(trials):
        say(
            f"{plural(left_out, 'trial')} without a feasible point cannot be put in this format; "
            "the CSV export has them."
        )
    numbers = {problem: number for number, problem in enumerate(results.frame["problem"].unique(), 1)}
    traces, maximized = dict(iter(results.traces.groupby(["solver", "problem", "dim"]))), results._maximized()
    for (solver, problem), group in trials.groupby(["solver", "problem"], sort=False):
        home, stem, known = (
            folder / file_name(solver),
            f"f{numbers[problem]}_{file_name(problem)}",
            group["error"].notna().all(),
        )
        scenarios = []
        for dim, runs in group.groupby("dim"):
            path = f"data_{stem}/IOHprofiler_f{numbers[problem]}_DIM{dim}.dat"
            described = _scenario(runs, traces[solver, problem, dim], home / path, "error" if known else "best_f")
            scenarios.append({"dimension": int(dim), "path": path, "runs": described})
        description = {
            "version": "0.3.18", "suite": results.name, "function_id": numbers[problem], "function_name": problem,
            "maximization": problem in maximized and not known, "attributes": ["evaluations", "raw_y"],
            "algorithm": {"name": solver, "info": f"antbench {__version__}"}, "scenarios": scenarios,
        }  # fmt: skip
        (home / f"IOHprofiler_{stem}.json").write_text(json.dumps(description), encoding="utf-8")


def export(
    name: str, output: str | Path | None = None, *, format: str = "csv", traces: bool = False, store: StorePath = None
) -> None:
    """Writes a sweep's trials, or with `traces` its convergence curves. Without `output`, CSV goes to stdout."""
    kind, results = match_name(format, ("csv", "parquet", "ioh"), "format"), Results(name, store)
    if output is None:
        if kind != "csv":
            raise InputError(f"the {kind} format needs --output.")
        spreadsheet_safe(results.traces if traces else results.frame).to_csv(sys.stdout, index=False)
        return
    if kind == "ioh" and Path(output).exists() and (Path(output).is_file() or any(Path(output).iterdir())):
        raise InputError(f"{output} exists already. The ioh format needs a new or empty folder.")
    with replacing(Path(output)) as draft:
        if kind == "ioh":
            draft.mkdir(exist_ok=True)
            _write_ioh(results, draft)
        elif kind == "parquet":
            (results.traces if traces else results.frame).to_parquet(draft, index=False)
        else:
            spreadsheet_safe(results.traces if traces else results.frame).to_csv(draft, index=False)
