"""From a report's sources and options to its findings."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from antbench.analysis.budgets import at_budget, like_for_like
from antbench.analysis.dataset import Dataset
from antbench.analysis.findings import Findings
from antbench.analysis.fronts import measured
from antbench.analysis.joining import combine
from antbench.analysis.labels import find_solvers, new_labels, relabelled
from antbench.analysis.readers.ambiguity import read_unambiguously
from antbench.analysis.readers.filters import OF_ANY_SOURCE, narrowed
from antbench.analysis.readers.options import ReadOptions
from antbench.analysis.readers.solver_names import doubtful_names
from antbench.analysis.readers.sources import TABLE_SUFFIXES, ResultFiles
from antbench.analysis.regressions import check_regressions
from antbench.analysis.scores import Criteria
from antbench.analysis.seconds import in_unit
from antbench.analysis.sweep_results import from_sweep
from antbench.console import listed
from antbench.reports.request import ReportRequest
from antbench.storage.archive import is_pack, opened_pack
from antbench.storage.reader import reading
from antbench.storage.results import Results
from antbench.storage.store import Store
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_time_budget
from antbench_core.names import fold, match_name

_FOR_FILES = ("maximize", "minimize", "threshold", "columns", "values", "missing")
_PLAIN_OPTIONS = (
    "values",
    "by",
    "threshold",
    "alpha",
    "tolerance",
    "control",
    "budget",
    "test",
    "missing",
    "axis",
    "indicator",
)


def _names_a_sweep(name: str, request: ReportRequest) -> bool:
    try:
        with reading(Store.at(request.store).holding(name)) as reader:
            reader.sweep(name)
    except InputError:
        return False
    return True


def _resolved(source: object, request: ReportRequest) -> Results | Path | pd.DataFrame:
    """A sweep comes before a folder of the same name."""
    if isinstance(source, Results | pd.DataFrame):
        return source
    name = str(source)
    path = Path(name[:255])
    if path.is_file() or name.lower().endswith((".csv", ".tsv", ".zip")):
        return Path(name)
    is_elsewhere = (
        path.is_dir() or name.lower().endswith(TABLE_SUFFIXES) or Path(name).parent != Path()
    )
    if is_elsewhere and not _names_a_sweep(name, request):
        return Path(name)
    return Results(name, request.store)


def _sweeps_of_pack(path: Path) -> list[Dataset]:
    with opened_pack(path) as pack:
        with reading(pack.store) as reader:
            names = [sweep.name for sweep in reader.sweeps() if sweep.kind == "sweep"]
        if not names:
            raise InputError(f"{path} has no sweep.")
        return [replace(from_sweep(pack.store, name), commands=[], stores={}) for name in names]


def _choices(request: ReportRequest) -> ReadOptions:
    if request.maximize and request.minimize:
        raise InputError("give maximize or minimize, not both.")
    return ReadOptions(
        columns=request.columns or {},
        where=request.where or {},
        values=request.values,
        by=request.by,
        maximize=request.maximize if request.maximize or request.minimize else None,
        threshold=request.threshold,
        missing=request.missing,
    )


def _word(source: object) -> str:
    if isinstance(source, pd.DataFrame):
        return "TABLE.csv"
    return source.name if isinstance(source, Results) else str(source)


def _command(request: ReportRequest) -> Callable[..., str]:
    """Returns a function that adds further words to the request's command."""
    words = list(dict.fromkeys(map(_word, request.sources)))
    words += _choices(request).words
    for pair in request.rename:
        words += ["--rename", pair if isinstance(pair, str) else "=".join(pair)]
    words += [word for solver in request.only for word in ("--only", solver)]
    for name, option in request.options().items():
        if name in _PLAIN_OPTIONS and getattr(request, name) != option.default:
            words += [option.flag, str(getattr(request, name))]
    for name in ("ideal", "nadir") if request.ideal else ():
        words.append(f"--{name}={','.join(map(repr, getattr(request, name)))}")
    stores = [source.store for source in request.sources if isinstance(source, Results)]
    store = Store.at(next(iter(stores), request.store))
    return partial(store.command, "report", *words)


def _apply_where(
    dataset: Dataset, headings: list[str], choices: ReadOptions, request: ReportRequest
) -> Dataset:
    """A table has kept its own rows. What any source has is applied to all of them."""
    where = {}
    for column, values in choices.where.items():
        is_role = column.lower() in OF_ANY_SOURCE
        if fold(column) in map(fold, headings) and (not is_role or len(request.sources) == 1):
            continue
        with located("where"):
            where[match_name(column, [*OF_ANY_SOURCE, *headings], "column")] = values
    return narrowed(dataset, where) if where else dataset


def _rank_by(dataset: Dataset, request: ReportRequest) -> str:
    """Runs are summed up in the way that any published figures beside them were."""
    statistics = {reading.statistic for reading in dataset.readings} - {None}
    if len(statistics) > 1 or (
        "best" in statistics and not all(r.statistic for r in dataset.readings)
    ):
        dataset.warnings.append("these sources give different statistics of their runs.")
    return request.by or ("mean" if "mean" in statistics else "median")


def _is_control(source: str, request: ReportRequest) -> bool:
    return request.control is not None and source in (request.control, Path(request.control).name)


def _controls_in(source: str, dataset: Dataset) -> dict[str, str]:
    """Returns the control of each other solver: the source's only solver, or else its namesake."""
    trials = dataset.trials
    controls = list(trials.loc[trials["source"] == source, "solver"].unique())
    others = trials[~trials["solver"].isin(controls)].drop_duplicates("solver")
    if len(controls) == 1:
        return dict.fromkeys(others["solver"], controls[0])
    found = {}
    for solver, own_source in zip(others["solver"], others["source"], strict=True):
        found[solver] = f"{solver.removesuffix(f' [{own_source}]')} [{source}]"
        if found[solver] not in controls:
            raise InputError(
                f"{source} has several solvers, and {solver} is none of them. Name one of "
                f"{listed(controls, 6)}, or leave {solver} out with --only."
            )
    return found


def _with_chosen_solvers(
    dataset: Dataset, request: ReportRequest
) -> tuple[Dataset, str | None, dict[str, str]]:
    """Also returns the control if there is a single one, and the control of each other solver."""
    with located("rename"):
        renamed = new_labels(dataset.solvers, request.rename)
    with located("only"):
        kept = [label for name in request.only for label in find_solvers(name, renamed)]
    if request.rename or kept:
        dataset = relabelled(dataset, renamed, kept or list(renamed.values()))
    if request.control is None:
        return dataset, None, {}
    with located("control"):
        sources = dataset.trials["source"].unique() if "source" in dataset.trials else ()
        source = next((title for title in sources if _is_control(title, request)), None)
        if source and request.control not in dataset.solvers:
            controls = _controls_in(source, dataset)
            distinct = set(controls.values())
            return dataset, distinct.pop() if len(distinct) == 1 else None, controls
        control, *others = find_solvers(request.control, renamed)
        if others:
            raise InputError(f"name one of {listed([control, *others], 6)}.")
        if control not in dataset.solvers:
            raise InputError(f"{control} is not among the solvers that --only keeps.")
    return dataset, control, {solver: control for solver in dataset.solvers if solver != control}


def _findings(request: ReportRequest, dataset: Dataset, *, has_files: bool) -> Findings:
    dataset, control, controls = _with_chosen_solvers(dataset, request)
    ends = (request.ideal, request.nadir) if request.ideal and request.nadir else None
    dataset = measured(dataset, request.indicator, ends)
    if request.budget is None:
        dataset = in_unit(dataset, seconds=None)
    else:
        with located("budget"):
            dataset = in_unit(dataset, seconds=parse_time_budget(request.budget) is not None)
            dataset = at_budget(dataset, request.budget)
    dataset = like_for_like(dataset)
    if has_files:
        dataset.warnings += doubtful_names(dataset)
    command = _command(request)
    table = ["--table", request.table] if request.table else []
    dataset.commands.append(command(*table, "--format", "html", "--output", "report.html"))
    by = _rank_by(dataset, request)
    has_published_figures = any(reading.statistic for reading in dataset.readings)
    criteria = Criteria(
        alpha=request.alpha,
        tolerance=request.tolerance,
        by=by,
        shown=by if has_published_figures else request.by or "mean",
        control=control,
        test=request.test,
    )
    findings = Findings(dataset, criteria, controls, command=command, axis=request.axis)
    with located("axis"):
        _ = findings.curves
    return findings


def load_findings(request: ReportRequest) -> Findings:
    if request.fail_if_worse and request.control is None:
        raise InputError("--fail-if-worse needs --control, with the old sweep or solver.")
    if bool(request.ideal) != bool(request.nadir):
        raise InputError("--ideal and --nadir go together: give both.")
    sources = [_resolved(source, request) for source in request.sources]
    sweeps = dict.fromkeys(source for source in sources if isinstance(source, Results))
    packs = [source for source in sources if isinstance(source, Path) and is_pack(source)]
    others = [
        s for s in sources if not (isinstance(s, Results) or (isinstance(s, Path) and is_pack(s)))
    ]
    if not others and (given := [name for name in _FOR_FILES if getattr(request, name)]):
        raise InputError(
            f"{' and '.join(given)}: maximize, threshold and their like apply to results files. "
            "A sweep's problems declare their own."
        )
    files = ResultFiles(others, expects_fronts=bool(request.indicator or request.ideal))
    of_sweeps = [from_sweep(Store.at(item.store).holding(item.name), item.name) for item in sweeps]
    of_sweeps += [dataset for path in packs for dataset in _sweeps_of_pack(path)]

    def read(choices: ReadOptions) -> Findings:
        of_files, headings = files.datasets(choices)
        # Identical trials stay with the first source that has them, which must be the control.
        dataset = combine(
            sorted(of_sweeps + of_files, key=lambda item: not _is_control(item.title, request))
        )
        dataset = _apply_where(dataset, headings, choices, request)
        return _findings(request, dataset, has_files=bool(others))

    findings = read_unambiguously(read, _choices(request))
    if request.fail_if_worse:
        with located("fail_if_worse"):
            if not findings.controls and len(request.sources) == 1:
                control = findings.criteria.control
                raise InputError(f"there is no other solver to compare with {control}.")
            findings.regressions = check_regressions(
                findings.dataset, findings.scores, findings.criteria, findings.controls
            )
    return findings
