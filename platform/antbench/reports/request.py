"""The options of `report` and `export`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from antbench.options.common import STORE, StorePath
from antbench.options.option import Form, Option, Request, read_string, switch
from antbench_core.errors import InputError
from antbench_core.files.numbers import parse_real
from antbench_core.files.toml import as_list
from antbench_core.names import match_name

if TYPE_CHECKING:
    from antbench.sweeps.results import Results

    ResultsLike = str | os.PathLike[str] | Results

EXPORT_FORMATS = ("csv", "parquet", "ioh")


def _read_alpha(value: object) -> float:
    alpha = parse_real(value)
    if not 0 < alpha < 1:
        raise InputError(f"must lie in (0, 1), not {value}.")
    return alpha


def _read_threshold(value: object) -> float:
    threshold = parse_real(value)
    if threshold < 0:
        raise InputError(f"must be 0 or more, not {value}.")
    return threshold


@dataclass(eq=False)
class ReportRequest(Request):
    sources: Option[ResultsLike, Sequence[ResultsLike]] = Option(
        "Sweeps by name, results files or, in Python, Results.",
        read=lambda given: [source for item in as_list(given) for source in as_list(item)],
        required=True,
        form=Form.ARGUMENTS,
        metavar="NAME|RESULTS.csv...",
    )
    _: KW_ONLY
    store: Option[StorePath, StorePath] = STORE
    alpha: Option[float, float] = Option(
        "The level of significance. Default: 0.05.", read=_read_alpha, default=0.05, metavar="P"
    )
    maximize: Option[bool, bool] = switch("In a results file, higher is better.")
    threshold: Option[float, float] = Option(
        "In a results file, the values are errors, and those this small count as zero.",
        read=_read_threshold,
        default=0.0,
        metavar="ERROR",
    )


@dataclass(eq=False)
class ExportRequest(Request):
    name: Option[str, str] = Option("A sweep or tuning job.", required=True, form=Form.ARGUMENT)
    output: Option[str | Path | None, Path | None] = Option(
        "A file, or a folder for ioh. Default: standard output.", read=Path, metavar="PATH"
    )
    _: KW_ONLY
    format: Option[str, str] = Option(
        "csv, parquet or ioh. Default: csv; the command goes by the ending of its output.",
        read=lambda value: match_name(read_string(value), EXPORT_FORMATS, "format"),
        default="csv",
    )
    traces: Option[bool, bool] = switch("The convergence curves instead of the final results.")
    all: Option[bool, bool] = switch("Superseded trials too, with a column `current`.")
    store: Option[StorePath, StorePath] = STORE
