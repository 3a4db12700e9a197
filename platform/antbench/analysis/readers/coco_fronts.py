"""COCO's logs of two objectives (Brockhoff et al. 2022).

An index lists the runs. A `.dat` file has the gap to a reference hypervolume as each run went on.
The folder `archive`, which published data often lacks, has the nondominated points.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from antbench.analysis.readers.coco import settings_in
from antbench.analysis.readers.front_files import FrontRun
from antbench.analysis.readers.logs import DEFAULT_NAMES, check_runs_match, data_file
from antbench_core import limits
from antbench_core.arrays import Matrix
from antbench_core.errors import InputError
from antbench_core.files.numbers import printed_number
from antbench_core.files.text import read_text
from antbench_core.indicators import HYPERVOLUME, Scale
from antbench_solvers.evaluation.archive import FrontArchive, FrontHistory
from antbench_suites.catalog import get_problem

_LISTING = re.compile(r"\s*function\s*=\s*(\d+),\s*dim\s*=\s*(\d+),\s*([^,]+)(.*)")
_RUN = re.compile(r"(\d+):(\d+)\|")
# Stands for COCO's own scale where the coco extra is missing. Only its hypervolumes are known then.
_UNKNOWN_SCALE = Scale((math.nan,) * 2, (math.nan,) * 2, "COCO", reference=1.0)


def is_of_two_objectives(index: Path) -> bool:
    first = read_text(index).lstrip().partition("\n")[0]
    return "indicator" in first and "folder" in first


def _sections(path: Path, columns: int) -> list[tuple[str, Matrix]]:
    """Returns the heading of each run in a file, and the first columns of its rows."""
    sections: list[tuple[str, list[list[float | None]]]] = []
    for number, line in enumerate(read_text(path, limits.RESULTS_FILE_BYTES).splitlines(), 1):
        if line.startswith("%") and "instance" in line:
            sections.append((line, []))
        elif line.strip() and not line.startswith("%"):
            row = list(map(printed_number, line.split()[:columns]))
            if not sections or len(row) < columns or None in row:
                raise InputError(f"{path}, line {number}: not as COCO writes it.")
            sections[-1][1].append(row)
    return [(heading, np.array(rows, float).reshape(-1, columns)) for heading, rows in sections]


def _traces(path: Path, runs: int, index: Path) -> list[Matrix]:
    """Returns the hypervolume of each run, as a cost. While it is 0, COCO logs a distance."""
    sections = _sections(path, 2)
    check_runs_match(index, path, runs, len(sections))
    by_time = path.with_suffix(".tdat")
    others = _sections(by_time, 2) if by_time.exists() else []
    traces = []
    for place, (heading, points) in enumerate(sections[:runs]):
        reference = printed_number(heading.rpartition("=")[2])
        if reference is None:
            raise InputError(f"{path}: a run has no reference value.")
        points = np.vstack([points, others[place][1]]) if len(others) == len(sections) else points
        points = points[np.lexsort(points.T[::-1])]
        costs = np.minimum.accumulate((points[:, 1] - reference).clip(max=0))
        traces.append(np.column_stack([points[:, 0], costs])[np.diff(costs, prepend=math.inf) < 0])
    return traces


def _archived(
    stem: Path, function: int, dim: int, instance: int, repeat: int
) -> FrontHistory | None:
    """Earlier versions of COCO wrote all instances of a function into one file."""
    for of_instance in (f"_i{instance:02}", ""):
        path = stem.with_name(f"{stem.name}_f{function:02}{of_instance}_d{dim:02}_nondom_all.adat")
        sections = _sections(path, 3) if path.is_file() else []
        own = [
            rows for heading, rows in sections if settings_in(heading)["instance"] == str(instance)
        ]
        if repeat < len(own):
            rows = np.insert(own[repeat][own[repeat][:, 0].argsort(kind="stable")], 1, 0.0, axis=1)
            return FrontArchive(np.ones(2), 0, limit=math.inf).history(rows)
    return None


def _scale(name: str, dim: int, instance: int) -> Scale | None:
    with suppress(InputError):
        return get_problem(name, dim=dim, instance=instance).scale
    return None


def _runs_of(index: Path, made: Counter[tuple[object, ...]]) -> Iterator[FrontRun]:
    settings: dict[str, str] = {}
    traces_of: dict[Path, list[tuple[int, int, int, int]]] = {}
    for number, line in enumerate(read_text(index).splitlines(), 1):
        if listing := _LISTING.fullmatch(line):
            path = data_file(index, f"{settings.get('folder', '.')}/{listing[3].strip()}")
            sizes = int(listing[1]), int(listing[2])
            traces_of.setdefault(path, []).extend(
                (*sizes, int(a), int(b)) for a, b in _RUN.findall(listing[4])
            )
        elif "indicator" in line:
            settings = settings_in(line)
        elif line.strip() and not line.lstrip().startswith("%"):
            raise InputError(f"{index}, line {number}: not as COCO writes it.")
    suite, solver = settings.get("suite", "bbob-biobj"), settings.get("algorithm", "")
    solver = index.resolve().parent.name if solver in DEFAULT_NAMES else solver
    for path, listed_runs in traces_of.items():
        repeats: Counter[int] = Counter()
        traces = _traces(path, len(listed_runs), index)
        for (function, dim, instance, evaluations), trace in zip(listed_runs, traces, strict=True):
            name = f"{suite}/f{function}"
            scale = _scale(name, dim, instance)
            stem = index.parent / "archive" / Path(suite).name
            history = _archived(stem, function, dim, instance, repeats[instance]) if scale else None
            repeats[instance] += 1
            made[solver, name, dim, instance] += 1
            yield FrontRun(
                solver=solver,
                problem=name,
                dim=dim,
                instance=instance,
                run=made[solver, name, dim, instance],
                history=history,
                scale=scale or _UNKNOWN_SCALE,
                trace=history.trace(history.steps[:, 0], HYPERVOLUME, scale) if history else trace,
                evaluations=evaluations,
            )


def read_coco_fronts(indexes: list[Path]) -> list[FrontRun]:
    made: Counter[tuple[object, ...]] = Counter()
    return [run for index in indexes for run in _runs_of(index, made)]
