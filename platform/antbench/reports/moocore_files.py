"""A sweep's fronts in moocore's format: a point a line, and a blank line between runs."""

import json
from itertools import groupby
from pathlib import Path

from antbench.analysis.readers.front_files import OUR_COMMENT
from antbench.storage.frames import stored_fronts
from antbench.storage.store import Store, file_name


def write_moocore(store: Store, name: str, folder: Path) -> None:
    """Writes SOLVER/PROBLEM_dD_iI.dat. All objectives are minimised, so a maximised one is negated.

    The format has no names and no empty runs, so a comment in the first line has those.
    """
    keys = ("solver", "problem", "dim", "instance")
    for values, group in groupby(
        stored_fronts(store, name), lambda item: [item[0][key] for key in keys]
    ):
        trials = list(group)
        solver, problem, dim, instance = values
        front = trials[0][1]["front"]
        described = dict(zip(keys, values, strict=True)) | {
            "objectives": front["objectives"],
            "negated": front["maximize"],
            "scale": front["scale"],
            "points_of_runs": {place["run"]: len(history.costs) for place, _, history in trials},
        }
        runs = [
            "".join(" ".join(map(repr, point)) + "\n" for point in history.costs.tolist())
            for _, _, history in trials
        ]
        path = folder / file_name(solver) / f"{file_name(problem)}_d{dim}_i{instance}.dat"
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"{OUR_COMMENT}{json.dumps(described)}\n" + "\n".join(filter(None, runs)))
