"""`antbench.export`: a sweep's trials as CSV, Parquet, or the files of other tools."""

import re
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd

from antbench.config.functions import takes
from antbench.reports.competition_files import write_cec
from antbench.reports.iohprofiler import write_ioh
from antbench.reports.moocore_files import write_moocore
from antbench.reports.output import replacing
from antbench.reports.request import ExportRequest
from antbench.storage.dialogue_points import stored_points
from antbench.storage.frames import fronts_frame, traces_frame, trials_frame
from antbench.storage.journals.checkpoint import is_checkpoint
from antbench.storage.journals.table import checkpoint_frame
from antbench.storage.reader import reading
from antbench.storage.store import Store
from antbench_core.errors import InputError

_FORMULA = r"^([=+\-@'\t\r])"
_QUOTED = r"'\1"
_FOLDER_WRITERS = {"ioh": write_ioh, "cec": write_cec, "moocore": write_moocore}


def _as_text(cell: object) -> object:
    return re.sub(_FORMULA, _QUOTED, cell) if isinstance(cell, str) else cell


def spreadsheet_safe(frame: pd.DataFrame) -> pd.DataFrame:
    """A quote in front keeps a spreadsheet from taking text for a formula."""
    safe = frame.copy(deep=False)
    for place, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, pd.StringDtype):
            safe.isetitem(place, column.str.replace(_FORMULA, _QUOTED, regex=True))
        elif column.dtype == object:
            safe.isetitem(place, column.map(_as_text))
    return safe.rename(columns=_as_text)


def _export_folder(request: ExportRequest, store: Store, folder: Path) -> None:
    kind = request.format
    if request.all:
        raise InputError(f"the {kind} format cannot mark superseded trials. Use csv or parquet.")
    with reading(store) as reader:
        sweep = reader.sweep(request.name)
        is_timed = reader.trials(sweep, "1", "budget = 0").fetchone()
        has_fronts = reader.trials(sweep, "1", f"{reader.column('front')} NOT NULL").fetchone()
    if has_fronts and kind != "moocore":
        raise InputError(f"the {kind} format is for one objective. Use moocore, or --fronts.")
    if is_timed and kind != "moocore":
        raise InputError(
            f"the {kind} format is for runs with a budget in evaluations. Use csv or parquet."
        )
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. The {kind} format needs a new or empty folder.")
    with replacing(folder) as draft:
        draft.mkdir(exist_ok=True)
        try:
            _FOLDER_WRITERS[kind](store, request.name, draft)
        except InputError:
            with suppress(OSError):
                draft.rmdir()
            raise


def _frame(request: ExportRequest, store: Store) -> pd.DataFrame:
    if is_checkpoint(Path(request.name)):
        return checkpoint_frame(Path(request.name))
    if request.fronts:
        return fronts_frame(store, request.name, superseded=request.all)
    if request.traces:
        return traces_frame(store, request.name, superseded=request.all)
    points = stored_points(store, request.name)
    if points is None:
        return trials_frame(store, request.name, superseded=request.all)
    return points.assign(current=True) if request.all else points


@takes(ExportRequest)
def export(request: ExportRequest) -> None:
    """Writes out a sweep's trials, curves or fronts, a dialogue's points or a checkpoint.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> antbench.export("first", "trials.csv", all=True)
    >>> import pandas
    >>> pandas.read_csv("trials.csv")["current"].value_counts().to_dict()
    {True: 160}
    """
    if request.traces and request.fronts:
        raise InputError("give --traces or --fronts, not both.")
    store = Store.at(request.store).holding(str(request.name))
    if is_checkpoint(source := Path(request.name)):
        if request.traces or request.fronts or request.format in _FOLDER_WRITERS:
            raise InputError("a checkpoint is written out whole, as csv or parquet.")
        if request.output and request.output.exists() and request.output.samefile(source):
            raise InputError(f"--output {request.output} would overwrite the checkpoint.")
    if request.output is None and request.format != "csv":
        raise InputError(f"the {request.format} format needs --output.")
    if request.output and request.format in _FOLDER_WRITERS:
        _export_folder(request, store, request.output)
        return
    frame = _frame(request, store)
    if request.output is None:
        spreadsheet_safe(frame).to_csv(sys.stdout, index=False)
        return
    with replacing(request.output) as draft:
        if request.format == "parquet":
            frame.to_parquet(draft, index=False)
        else:
            spreadsheet_safe(frame).to_csv(draft, index=False)
