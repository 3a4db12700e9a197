"""The options of `report` and `export`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from antbench.analysis.readers.options import MISSING, ROLES, read_columns, read_where
from antbench.config.common import STORE, StorePath, read_indicator
from antbench.config.option import Form, Option, Request, read_string, switch
from antbench_core.errors import InputError
from antbench_core.files.numbers import parse_real
from antbench_core.files.toml import as_list
from antbench_core.names import match_name

if TYPE_CHECKING:
    from pandas import DataFrame

    from antbench.storage.results import Results

    ResultsLike: TypeAlias = str | os.PathLike[str] | Results | DataFrame
    Assignments = str | Sequence[str] | Mapping[str, object]

_MAIN_ROLES = ("solver", "problem", "run", "value")
EXPORT_FORMATS = ("csv", "parquet", "ioh", "cec", "moocore")


def _read_alpha(value: object) -> float:
    alpha = parse_real(value)
    if not 0 < alpha < 1:
        raise InputError(f"must lie in (0, 1), not {value}.")
    return alpha


def _read_tolerance(value: object) -> float:
    tolerance = parse_real(value)
    if not 0 <= tolerance < 1:
        raise InputError(f"must lie in [0, 1), not {value}.")
    return tolerance


def _read_threshold(value: object) -> float:
    threshold = parse_real(value)
    if threshold < 0:
        raise InputError(f"must be 0 or more, not {value}.")
    return threshold


def _read_point(value: object) -> list[float]:
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    return list(map(parse_real, value if isinstance(value, Iterable) else [value]))


def _read_renamings(given: object) -> list[str | tuple[str, str]]:
    """Text stays whole: which of its = divides it depends on the solvers."""
    if isinstance(given, Mapping):
        return [(read_string(old), read_string(new)) for old, new in given.items()]
    for text in as_list(given):
        if "=" not in read_string(text):
            raise InputError(f"expected OLD=NEW, not {text[:60]!r}.")
    return as_list(given)


@dataclass(eq=False)
class ReportRequest(Request):
    """Holds the checked options of `report`."""

    sources: Option[ResultsLike, Sequence[ResultsLike]] = Option(
        "Sweeps by name; packs, tables, workbooks, or folders of COCO or IOHprofiler; "
        "in Python also Results and DataFrames.",
        read=lambda given: [source for item in as_list(given) for source in as_list(item)],
        required=True,
        form=Form.ARGUMENTS,
        metavar="NAME|PATH...",
    )
    _: KW_ONLY
    store: Option[StorePath, StorePath] = STORE
    alpha: Option[float, float] = Option(
        "The level of significance. Default: 0.05.", read=_read_alpha, default=0.05, metavar="P"
    )
    tolerance: Option[float, float] = Option(
        "Results that differ by no more than this share of their size tie. Default: 1e-9.",
        read=_read_tolerance,
        default=1e-9,
        metavar="SHARE",
    )
    by: Option[str | None, str | None] = Option(
        "median or mean: what ranks solvers on a problem. Default: the median, unless a table "
        "gives means. The comparison table shows means, unless you ask for the median.",
        read=lambda value: match_name(read_string(value), ("median", "mean"), "statistic"),
        metavar="median|mean",
    )
    control: Option[str | None, str | None] = Option(
        "The solver that the comparison table tests the others against, or the sweep or file "
        "that holds it.",
        read=read_string,
        metavar="SOLVER",
    )
    fail_if_worse: Option[bool, bool] = switch(
        "Exit with 3 if a solver is significantly worse than the control on some problem. "
        "In Python, raise AssertionError."
    )
    test: Option[str, str] = Option(
        "flip: the sign-flip test on each problem's A12. sign: the weaker sign test on the "
        "medians, in which speed does not count. Default: flip.",
        read=lambda value: match_name(read_string(value), ("flip", "sign"), "test"),
        default="flip",
        metavar="flip|sign",
    )
    rename: Option[Assignments | None, Sequence[str | tuple[str, str]]] = Option(
        "Other names for solvers, in every table and figure.",
        read=_read_renamings,
        default=(),
        form=Form.REPEATED,
        metavar="OLD=NEW",
    )
    only: Option[Sequence[str] | str | None, Sequence[str]] = Option(
        "Keep only these solvers, in this order.",
        read=lambda given: list(map(read_string, as_list(given))),
        default=(),
        form=Form.REPEATED,
        metavar="SOLVER",
    )
    budget: Option[int | str | None, int | str | None] = Option(
        "Judge the runs by what they had found after so many evaluations, such as 1000 or 100d, or "
        "after so much CPU time, such as 2s.",
        metavar="B",
    )
    axis: Option[str | None, str | None] = Option(
        "What curves, ECDFs and running times count. Default: the unit of the budget.",
        read=lambda value: match_name(read_string(value), ("evaluations", "seconds"), "axis"),
        metavar="evaluations|seconds",
    )
    indicator: Option[str | None, str | None] = Option(
        "What measures a front. Default: the sweep's own, or else hv, the hypervolume. With it, a "
        "file of bare numbers is read as fronts.",
        read=read_indicator,
        metavar="hv|igd+|epsilon|r2",
    )
    ideal: Option[Sequence[float] | str | None, list[float] | None] = Option(
        "The best value of each objective, which is scaled to 0. Default: the problem's own, or "
        "else that of the pooled runs.",
        read=_read_point,
        metavar="F1,F2,...",
    )
    nadir: Option[Sequence[float] | str | None, list[float] | None] = Option(
        "The worst value of each objective on the front, which is scaled to 1.",
        read=_read_point,
        metavar="F1,F2,...",
    )
    table: Option[str | None, str | None] = Option(
        "Give this table alone, such as comparison.", read=read_string, metavar="NAME"
    )
    where: Option[Assignments | None, dict[str, list[str]] | None] = Option(
        "Keep only these rows: by a table's column, or by solver, problem, dim or instance.",
        read=read_where,
        form=Form.REPEATED,
        metavar="COLUMN=VALUE",
    )
    columns: Option[Assignments | None, dict[str, str] | None] = Option(
        "A table's columns, as in solver=A,problem=B+C,run=D,value=E. "
        f"The other roles are {', '.join(role for role in ROLES if role not in _MAIN_ROLES)}.",
        read=read_columns,
        form=Form.REPEATED,
        metavar="ROLE=COLUMN,...",
    )
    values: Option[str | None, str | None] = Option(
        "errors or f: whether a file's values have the optimum subtracted.",
        read=lambda value: match_name(read_string(value), ("errors", "f"), "kind of values"),
        metavar="errors|f",
    )
    missing: Option[str | None, str | None] = Option(
        "failed or skipped: whether a file's missing values are runs that failed, or were not "
        "made. Default: failed, but no winner is named that depends on it.",
        read=lambda value: match_name(read_string(value), MISSING, "meaning"),
        metavar="failed|skipped",
    )
    maximize: Option[bool, bool] = switch("In a results file, higher is better.")
    minimize: Option[bool, bool] = switch("Lower is better, whatever a column's name suggests.")
    threshold: Option[float, float] = Option(
        "In a results file, the values are errors, and those this small count as zero.",
        read=_read_threshold,
        default=0.0,
        metavar="ERROR",
    )


@dataclass(eq=False)
class ExportRequest(Request):
    """Holds the checked options of `export`."""

    name: Option[str, str] = Option(
        "A sweep, tuning job or dialogue, or a checkpoint's file.",
        required=True,
        form=Form.ARGUMENT,
    )
    output: Option[str | Path | None, Path | None] = Option(
        "A file, or a folder for ioh, cec and moocore. Default: standard output.",
        read=Path,
        metavar="PATH",
    )
    _: KW_ONLY
    format: Option[str, str] = Option(
        "csv, parquet, ioh, cec, or moocore for fronts. Default: csv; the command goes by the "
        "ending of its output.",
        read=lambda value: match_name(read_string(value), EXPORT_FORMATS, "format"),
        default="csv",
    )
    traces: Option[bool, bool] = switch("The convergence curves instead of the final results.")
    fronts: Option[bool, bool] = switch("The points of the fronts instead, with their designs.")
    all: Option[bool, bool] = switch("Superseded trials too, with a column `current`.")
    store: Option[StorePath, StorePath] = STORE
