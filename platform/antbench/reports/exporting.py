"""`antbench.export`: a sweep's trials as CSV, Parquet or IOHprofiler data."""

import sys
from pathlib import Path

import pandas as pd

from antbench.options.functions import takes
from antbench.reports.iohprofiler import write_ioh
from antbench.reports.output import replacing
from antbench.reports.request import ExportRequest
from antbench.storage.store import Store
from antbench.sweeps.frames import traces_frame, trials_frame
from antbench_core.errors import InputError

_TEXT_COLUMNS = ("solver", "problem", "note", "message")


def spreadsheet_safe(frame: pd.DataFrame) -> pd.DataFrame:
    """A quote in front keeps a spreadsheet from taking text for a formula."""
    safe = frame.copy(deep=False)
    for column in _TEXT_COLUMNS:
        if column in frame and len(frame):
            safe[column] = frame[column].str.replace(r"^([=+\-@'\t\r])", r"'\1", regex=True)
    return safe


def _export_ioh(request: ExportRequest, store: Store, folder: Path) -> None:
    if request.all:
        raise InputError("the ioh format cannot mark superseded trials. Use csv or parquet.")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. The ioh format needs a new or empty folder.")
    with replacing(folder) as draft:
        draft.mkdir(exist_ok=True)
        write_ioh(store, request.name, draft)


@takes(ExportRequest)
def export(request: ExportRequest) -> None:
    """Writes out a sweep's trials, or its convergence curves.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> antbench.export("first", "trials.csv", all=True)
    >>> import pandas
    >>> pandas.read_csv("trials.csv")["current"].value_counts().to_dict()
    {True: 160}
    """
    store = Store.at(request.store).holding(request.name)
    if request.output is None and request.format != "csv":
        raise InputError(f"the {request.format} format needs --output.")
    if request.output and request.format == "ioh":
        _export_ioh(request, store, request.output)
        return
    load = traces_frame if request.traces else trials_frame
    frame = load(store, request.name, superseded=request.all)
    if request.output is None:
        spreadsheet_safe(frame).to_csv(sys.stdout, index=False)
        return
    with replacing(request.output) as draft:
        if request.format == "parquet":
            frame.to_parquet(draft, index=False)
        else:
            spreadsheet_safe(frame).to_csv(draft, index=False)
