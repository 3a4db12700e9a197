"""The solvers' headline results, on the published instances.

    python benchmarks/solver_quality.py [PART ...]

Trials are kept in the store, so a part that was interrupted resumes.
"""

import os
import sys
from collections.abc import Iterator
from typing import Any

import pandas as pd

import antbench
from antbench.analysis.significance import differences, signed_rank
from antbench.reproduction.thesis import describe_duel, floored, measured_errors
from antbench.reproduction.verdicts import published, published_errors
from antbench_suites.fre.suites import records


def sweep(name: str, **keys: Any) -> antbench.Results:
    return antbench.run(
        name=f"quality-{name}", workers=int(os.environ.get("WORKERS", 0)) or None, **keys
    )


def fre() -> Iterator[str]:
    printed = [name for name in records() if "rebuilt" not in name]
    frame = sweep("fre", problems=printed, solvers=["auto", "fre-aco"], runs=100, budget=347).frame
    rates = (frame["error"] < 1e-6).groupby([frame["solver"], frame["problem"]]).mean()
    yield f"Success on the worst of 29 problems: {rates.groupby('solver').min().to_dict()}"
    tuning = antbench.tune(
        solver="fre-aco", suites="fre-generated", dims=40, budget=3000, max_runs=3000, quiet=True
    )
    yield str(tuning)
    keys = {
        "suites": "fre-generated",
        "dims": 40,
        "instances": "201-300",
        "budget": 3000,
        "runs": 1,
    }
    frame = sweep("fre-generated", solvers=["auto", tuning.best], **keys).frame
    yield f"Median error at D = 40: {frame.groupby('solver')['error'].median().to_dict()}"


def soco() -> Iterator[str]:
    results = sweep(
        "soco", suites="soco", dims=50, solvers=["auto", "iacor-mtsls1", "sep-acor"], runs=25
    )
    medians = results.frame.pivot_table("error", "problem", "solver", "median", sort=False)
    yield results.frame["note"].iloc[0]
    for solver, errors in medians.items():
        yield (
            f"{solver}: {(errors <= 1e-14).sum()} of 19 medians below 1e-14; "
            f"not {list(errors.index[errors > 1e-14])}"
        )
    yield from map(str, antbench.report(results).as_dict()["pairs"])


def forty() -> Iterator[str]:
    table = published_errors("median")
    frame = sweep("forty", problems=list(table.index), dims=50, solvers="auto", runs=9).frame
    for statistic in ("median", "mean"):
        for rival in ("iaco-mtsls1", "g-cma-es"):
            gaps = differences(
                measured_errors(frame, "auto", statistic),
                floored(published_errors(statistic)[rival]),
            )
            yield (
                f"{statistic} errors against the published {rival}: "
                f"{describe_duel(signed_rank(gaps))}"
            )


def engineering() -> Iterator[str]:
    problems = [f"engineering/{name}" for name in published()["thesis-engineering"]]
    frame = sweep("engineering", problems=problems, solvers=["auto", "aco-mv"], runs=100).frame
    frame["solved"] = frame["error"] <= frame["problem"].map(
        {name: antbench.get_problem(name).threshold for name in problems}
    )
    yield (
        frame.pivot_table(["solved", "evaluations", "feasible_evaluations"], "problem", "solver")
        .round(2)
        .to_string()
    )
    frame = sweep(
        "thermal", problems="engineering/thermal-insulation", solvers=["auto", "aco-mv"], runs=25
    ).frame
    yield frame.groupby("solver")["best_f"].agg(["min", "median"]).to_string()


def bbob() -> Iterator[str]:
    results = sweep(
        "bbob", suites="bbob", dims=10, instances="1-3", solvers=["auto", "cma-es"], runs=1
    )
    areas = pd.DataFrame(antbench.report(results).as_dict()["running_times"]).pivot_table(
        "area", "problem", "solver"
    )
    yield (
        f"Mean area: {areas.mean().round(4).to_dict()}; auto: "
        f"{describe_duel(signed_rank(differences(areas['cma-es'], areas['auto'])))}"
    )


def rotation() -> Iterator[str]:
    problems = ["classic/ellipsoid", "classic/rotated-ellipsoid"]
    frame = sweep(
        "rotation", problems=problems, dims=10, solvers=["acor", "sep-acor"], runs=15
    ).frame
    yield frame.pivot_table(["evaluations", "error"], "problem", "solver", "median").to_string()


PARTS = {part.__name__: part for part in (fre, soco, forty, engineering, bbob, rotation)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        for line in PARTS[part]():
            print(line, flush=True)
