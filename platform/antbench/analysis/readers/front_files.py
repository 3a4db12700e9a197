"""Fronts from elsewhere: moocore's files, and jMetal's.

Both have a point a line. In moocore's, blank lines or comments divide the runs. jMetal has a file
FUN for each run, in the folders SOLVER/PROBLEM. All objectives are taken to be minimised.
"""

import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from antbench.analysis.dataset import Case, Dataset, Reading, runs_are_paired
from antbench.analysis.problem_names import functions_and_dims
from antbench.analysis.readers.options import ReadOptions
from antbench.console import case_name, plural
from antbench.storage.fronts import scale_in
from antbench_core import limits
from antbench_core.arrays import Matrix
from antbench_core.errors import InputError
from antbench_core.files.numbers import printed_number
from antbench_core.files.text import read_text, uncompressed_name
from antbench_core.indicators import HYPERVOLUME, Scale, nondominated
from antbench_solvers.evaluation.archive import FrontHistory

OUR_COMMENT = "# antbench "

_OF_JMETAL = re.compile(r"(FUN|VAR)(?:[._]?(\d+))?(?:\.(.+?))??(?:\.(?:tsv|csv|txt|dat))?")
_KNOWN_PROBLEM = re.compile(
    r"(?<![a-z])(?:zdt|dtlz|wfg|uf|maf|mw|zcat|c?re|lz09.?f)[_-]?\d+(?![a-z\d])", re.IGNORECASE
)
_UNNAMED = "front"
_FEWEST_OF_A_FRONT = 5  # points, before it is unlikely to be chance that none is dominated
_MOST_OBJECTIVES_TO_TELL = 3


@dataclass(frozen=True, kw_only=True)
class FrontRun:
    """Holds one run from a file. A log of COCO may have a trace and no points."""

    solver: str
    problem: str
    run: int
    history: FrontHistory | None
    dim: int | None = None
    instance: int = 0
    objectives: Sequence[str] = ()
    maximize: Sequence[bool] = ()  # of objectives whose values are negated by now
    scale: Scale | None = None
    trace: Matrix | None = None  # of the hypervolume on that scale, as a cost
    evaluations: int | None = None


def is_of_jmetal(path: Path) -> bool:
    return _OF_JMETAL.fullmatch(uncompressed_name(path).name) is not None


def _cells(line: str) -> list[str]:
    """With semicolons or spaces between the numbers, a comma is a decimal comma."""
    parts = line.replace(";", " ").split()
    if len(parts) > 1 and all(
        re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", part) for part in parts
    ):
        return [part.replace(",", ".") for part in parts]
    return " ".join(parts).replace(",", " ").split()


def _blocks(path: Path, text: str) -> list[Matrix]:
    blocks: list[list[list[float | None]]] = [[]]
    width = 0
    for number, line in enumerate(text.splitlines(), 1):
        row = list(map(printed_number, _cells(line.partition("#")[0])))
        width = width or len(row)
        if None in row or len(row) not in (0, width):
            raise InputError(
                f"{path}, line {number}: expected {plural(width, 'number')}, the objectives of one "
                "point. A file of fronts has no header."
            )
        if row:
            blocks[-1].append(row)
        elif blocks[-1]:
            blocks.append([])
    if width == 1:
        raise InputError(f"{path}: a front needs two or more objectives on each line.")
    return [np.array(block, dtype=float) for block in blocks if block]


def _is_a_front(block: Matrix) -> bool:
    return bool(np.isfinite(block).all() and nondominated(block).mean() >= 0.9)


def has_fronts(path: Path, *, expected: bool) -> bool:
    """Unless fronts are `expected`, only a file that could hardly be a table is taken for them."""
    try:
        text = read_text(path, limits.RESULTS_FILE_BYTES)
        if text.startswith(OUR_COMMENT):
            return True
        blocks = _blocks(path, text)
    except InputError:
        if expected and uncompressed_name(path).suffix.lower() in ("", ".dat", ".txt"):
            raise
        return False
    if expected or not blocks:
        return expected
    is_telling = len(blocks) > 1 or blocks[0].shape[1] <= _MOST_OBJECTIVES_TO_TELL
    has_enough = sum(map(len, blocks)) >= _FEWEST_OF_A_FRONT and max(map(len, blocks)) > 1
    return is_telling and has_enough and all(map(_is_a_front, blocks))


def _of_our_export(path: Path, text: str) -> Iterator[FrontRun]:
    blocks = iter(_blocks(path, text))
    try:
        stated = json.loads(text.partition("\n")[0].removeprefix(OUR_COMMENT))
        count = len(stated["objectives"])
        for run, size in stated["points_of_runs"].items():
            points = next(blocks) if size else np.zeros((0, count))
            yield FrontRun(
                **{
                    key: stated[key]
                    for key in ("solver", "problem", "dim", "instance", "objectives")
                },
                run=int(run),
                history=FrontHistory.of_final(points.reshape(size, count)),
                maximize=stated["negated"],
                scale=scale_in({"front": stated}),
            )
        if next(blocks, None) is None:
            return
    except (ValueError, KeyError, TypeError, AttributeError, StopIteration):
        pass
    raise InputError(f"{path} has changed since it was exported. Remove its first line to read it.")


def _stem(path: Path) -> str:
    name = uncompressed_name(path)
    return name.stem if name.suffix.lower() in (".dat", ".txt", ".csv", ".tsv") else name.name


def _solver_is_the_folder(paths: Sequence[Path], choices: ReadOptions) -> bool:
    """Of the folder and the file, one names the solver and the other the problem."""
    if (chosen := choices.columns.get("solver")) in ("file", "folder"):
        return chosen == "folder"
    folders = {path.resolve().parent for path in paths}
    if all(_KNOWN_PROBLEM.match(_stem(path)) for path in paths):
        return True
    if len(folders) == 1 or all(_KNOWN_PROBLEM.match(folder.name) for folder in folders):
        return False
    raise InputError(
        f"{paths[0]} and others: either the folders or the files name the solvers, and the others "
        "the problems. Say which, with --columns solver=folder or --columns solver=file."
    )


def _names_in(stem: str) -> tuple[str, str, int] | None:
    """Splits a name such as nsga2_zdt1 or ZDT1-nsga2-run3 into a solver, a problem and a run."""
    run = re.search(r"[._-](?:run|seed|r)[._-]?(\d+)$", stem, re.IGNORECASE)
    stem = stem[: run.start()] if run else stem
    problem = _KNOWN_PROBLEM.search(stem)
    solver = (stem[: problem.start()] + stem[problem.end() + 1 :] if problem else stem).strip(
        "._- "
    )
    if not solver or not (problem or run):
        return None
    return solver, problem[0] if problem else "", int(run[1]) if run else 0


def _of_moocore(paths: Sequence[Path], choices: ReadOptions) -> Iterator[tuple[str, str, Matrix]]:
    names = {
        path: None if "solver" in choices.columns else _names_in(_stem(path)) for path in paths
    }
    has_folders = len({path.resolve().parent for path in paths}) > 1
    unsplit = [path for path in paths if not (found := names[path]) or not found[1]]
    is_by_folder = bool(unsplit) and _solver_is_the_folder(unsplit, choices)
    for path in paths:
        folder = path.resolve().parent.name
        solver, problem, _ = names[path] or (_stem(path), "", 0)
        if not problem:
            is_named = has_folders or _KNOWN_PROBLEM.match(folder)
            solver, problem = (
                (folder, solver) if is_by_folder else (solver, folder if is_named else _UNNAMED)
            )
        blocks = _blocks(path, read_text(path, limits.RESULTS_FILE_BYTES))
        if not blocks:
            raise InputError(f"{path} has no points.")
        yield from ((solver, problem, block) for block in blocks)


def _of_jmetal(paths: Sequence[Path]) -> Iterator[tuple[str, str, Matrix]]:
    """An empty file is a run without a feasible point."""
    for path in paths:
        (kind, _, label), = _OF_JMETAL.findall(uncompressed_name(path).name)  # fmt: skip
        if kind == "VAR":
            continue
        folder = path.resolve().parent
        solver, problem = folder.parent.name, folder.name
        if label:  # as in FUN.NSGAII.ZDT1
            solver, _, problem = label.rpartition(".") if "." in label else (label, "", _UNNAMED)
        elif not _KNOWN_PROBLEM.match(problem) and _is_flat(paths):
            solver, problem = problem, solver if _KNOWN_PROBLEM.match(solver) else _UNNAMED
        blocks = _blocks(path, read_text(path, limits.RESULTS_FILE_BYTES))
        yield solver, problem, np.concatenate(blocks) if blocks else np.zeros((0, 0))


def _is_flat(paths: Sequence[Path]) -> bool:
    """Whether the files lie right in the solvers' folders, and not in SOLVER/PROBLEM."""
    above = {path.resolve().parent.parent for path in paths}
    return len(above) == 1 or all(_KNOWN_PROBLEM.match(folder.name) for folder in above)


def _numbered(found: Sequence[tuple[str, str, Matrix]], choices: ReadOptions) -> Iterator[FrontRun]:
    widths = {problem: points.shape[1] for _, problem, points in found if points.size}
    made: dict[tuple[str, str], int] = {}
    for solver, problem, points in found:
        made[solver, problem] = run = made.get((solver, problem), 0) + 1
        if problem not in widths:
            raise InputError(f"no run on {problem} has a point.")
        points = points if points.size else np.zeros((0, widths[problem]))
        function, dim = functions_and_dims([problem])[problem]
        yield FrontRun(
            solver=solver,
            problem=function,
            dim=dim,
            run=run,
            history=FrontHistory.of_final(-points if choices.maximize else points),
            maximize=[bool(choices.maximize)] * points.shape[1],
        )


def _case_of(run: FrontRun) -> Case:
    count = run.history.objectives if run.history else 2
    return Case(
        name=case_name(run.problem, run.dim),
        sign=-1.0,
        function=run.problem,
        dim=run.dim,
        objectives=tuple(run.objectives) or tuple(f"f{number + 1}" for number in range(count)),
        maximize=tuple(run.maximize) or (False,) * count,
    )


def _record(run: FrontRun, case: Case) -> dict[str, Any]:
    record = {key: getattr(run, key) for key in ("solver", "instance", "run", "scale")}
    record |= {"case": case.name, "status": "ok", "error": math.nan, "violation": 0.0}
    record |= {"front": run.history and run.history.to_bytes(), "best_f": math.nan}
    if run.trace is not None:
        record |= {"trace": run.trace.astype("<f8").tobytes(), "evaluations": run.evaluations}
        record |= {"least_cost": math.nan, "bias": 0.0, "is_thinned": run.history is not None}
        record["best_f"] = -run.trace[-1, 1] if len(run.trace) else math.nan
    elif run.scale and run.history:
        record["best_f"] = HYPERVOLUME.of(run.history.costs, run.scale)
    return record


def fronts_as_dataset(runs: Sequence[FrontRun], source: str, layout: str) -> Dataset:
    if not runs:
        raise InputError(f"{source}: it has no fronts.")
    cases: dict[str, Case] = {}
    records = []
    for run in runs:
        case = _case_of(run)
        if cases.setdefault(case.name, case) != case:
            raise InputError(f"{source}: the fronts of {case.name} differ in their objectives.")
        records.append(_record(run, case))
    trials = pd.DataFrame(records)
    if "evaluations" in trials:  # logs state no budget, but the longest run shows it
        trials["budget"] = trials.groupby(["solver", "case"])["evaluations"].transform("max")
    if trials.duplicated(["solver", "case", "instance", "run"]).any():
        raise InputError(f"{source}: it has some runs twice. Leave one copy out.")
    counts = trials.groupby(["solver", "case"]).size()
    reading = Reading(
        source=source,
        layout=layout,
        columns={},
        solvers=trials["solver"].nunique(),
        problems=len(cases),
        runs=(int(counts.min()), int(counts.max())),
        values=None,
        maximize=all(all(case.maximize) for case in cases.values()),
        follows_problems=len({sense for case in cases.values() for sense in case.maximize}) > 1,
    )
    left_out = sum(run.history.left_out for run in runs if run.history)
    warning = (
        f"{source}: {plural(left_out, 'point')} with a value that is NaN or infinite, left out."
    )
    return Dataset(
        title=source,
        trials=trials,
        cases=cases,
        paired=runs_are_paired(trials),
        warnings=[warning] * bool(left_out),
        readings=[reading],
    )


def read_front_files(paths: Sequence[Path], source: str, choices: ReadOptions) -> Dataset:
    texts = {
        path: read_text(path, limits.RESULTS_FILE_BYTES) for path in paths if not is_of_jmetal(path)
    }
    ours = [path for path, text in texts.items() if text.startswith(OUR_COMMENT)]
    of_jmetal = [path for path in paths if path not in texts]
    others = [path for path in texts if path not in ours]
    found = [*_of_jmetal(of_jmetal), *_of_moocore(others, choices)]
    runs = [run for path in ours for run in _of_our_export(path, texts[path])]
    tools = ["jMetal"] * bool(of_jmetal) + ["moocore"] * bool(texts)
    layout = f"final fronts in the format of {' and '.join(tools)}"
    dataset = fronts_as_dataset([*runs, *_numbered(found, choices)], source, layout)
    dominated = sum(
        len(points) > 2 and nondominated(np.nan_to_num(points)).mean() < 0.5 for *_, points in found
    )
    if dominated > len(found) / 2 and not choices.maximize:
        dataset.warnings.append(
            f"{source}: most of its points are dominated if every objective is minimised. If one "
            "is maximised, negate it in the files; if all are, add --maximize."
        )
    return dataset
