"""Options that several commands share."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import partial
from typing import Any

from antbench.config.option import Form, Option, Request, read_string, switch
from antbench_core.errors import InputError
from antbench_core.files.numbers import parse_count
from antbench_core.names import match_name

StorePath = str | os.PathLike[str] | None

STORE: Option[StorePath, StorePath] = Option(
    "The folder for results. Default: $ANTBENCH_STORE, or ./antbench-store.", metavar="FOLDER"
)
TRACKING_URI: Option[str | None, str | None] = Option(
    "An MLflow server or database. Default: $MLFLOW_TRACKING_URI, or SQLite in the store.",
    metavar="URI",
)
NAME: Option[str | None, str | None] = Option(
    "The name in the store and in MLflow. Default: after the file or the problems.",
    read=read_string,
    in_file=True,
)
BUDGET: Option[int | str | None, int | str | None] = Option(
    "Evaluations a run: a count, or a multiple of the dimension such as 5000d. Or CPU time, such "
    "as 10s. Default: the problem's own.",
    metavar="B",
    in_file=True,
)
SEED: Option[int | None, int] = Option(
    "The seed of all random choices. Default: 0.",
    read=partial(parse_count, least=0),
    default=0,
    metavar="N",
    in_file=True,
)


def check_name(name: str) -> str:
    if not name.strip() or len(name) > 200 or not name.isprintable():
        raise InputError(f"name: expected 1 to 200 printable characters, not {name[:40]!r}.")
    return name


def cluster_at(address: str | None) -> str | None:
    """Returns the address of the cluster to join, or None if a local cluster is to be started."""
    address = address or os.environ.get("RAY_ADDRESS") or "local"
    return None if address == "local" else address


@dataclass(kw_only=True, eq=False)
class ExecutionOptions(Request):
    """Says where trials run and where their results go. None of it changes a result."""

    store: Option[StorePath, StorePath] = STORE
    workers: Option[int | None, int | None] = Option(
        "The most trials at once. Default: one for each core. With 0 they run in this process, "
        "without Ray, where a debugger works.",
        read=partial(parse_count, least=0, most=100_000),
        metavar="N",
    )
    address: Option[str | None, str | None] = Option(
        "An existing Ray cluster, as HOST:PORT. Default: $RAY_ADDRESS, or a private one."
    )
    tracking_uri: Option[str | None, str | None] = TRACKING_URI
    tracking: Option[str | None, str | None] = Option(
        "What MLflow gets: all, summaries or none. The ledger always has every trial. "
        "Default: as for this name before, or all.",
        read=lambda value: match_name(read_string(value), ("all", "summaries", "none"), "choice"),
        metavar="all|summaries|none",
    )
    recheck: Option[bool, bool] = Option(
        "On several workers, evaluate the best point of each trial of a Python problem once more, "
        "to find trials that disturb each other.",
        read=bool,
        default=True,
        form=Form.SWITCH,
        flag="--recheck/--no-recheck",
    )
    quiet: Option[bool, bool] = switch("Print no progress.", form=Form.PYTHON_ONLY)

    @property
    def cluster(self) -> str | None:
        return None if self.workers == 0 else cluster_at(self.address)

    def execution_options(self, **changes: Any) -> ExecutionOptions:
        """Returns these options alone, without the rest of the request."""
        return ExecutionOptions(
            **{name: getattr(self, name) for name in ExecutionOptions.options()} | changes
        )


INDICATOR_NAMES = ("hv", "igd+", "epsilon", "r2")


def read_indicator(value: object) -> str:
    text = read_string(value).strip().lower()
    if text == "igd":
        raise InputError("plain IGD can prefer a dominated front, so it is not offered. Use igd+.")
    text = {"hypervolume": "hv", "igd-plus": "igd+", "eps": "epsilon"}.get(text, text)
    return text if text in INDICATOR_NAMES else match_name(text, INDICATOR_NAMES, "indicator")
