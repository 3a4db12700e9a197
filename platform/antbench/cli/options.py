"""Options that several commands share. Counts are text here, so that 1e4 works."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

Store = Annotated[Path | None, Option(help="Folder for results. Default: $ANTBENCH_STORE, or ./antbench-store.")]
Workers = Annotated[int | None, Option(help="The most trials at once. Default: every core.")]
Address = Annotated[
    str | None, Option(help="An existing Ray cluster, as HOST:PORT. Default: $RAY_ADDRESS, or a private one.")
]
TrackingUri = Annotated[
    str | None, Option(help="MLflow server or database. Default: $MLFLOW_TRACKING_URI, or SQLite in the store.")
]
Timeout = Annotated[float | None, Option(metavar="SECONDS", help="Fail a trial that takes longer.")]
Detach = Annotated[bool, Option("--detach", help="Submit to the cluster at --address http://HEAD:8265, and return.")]
Suites = Annotated[list[str] | None, Option("--suite", help="A suite, or a folder of problem files. Repeats.")]
Problems = Annotated[list[str] | None, Option("--problem", help="suite/name, or a problem file. Repeats.")]
Dims = Annotated[list[str] | None, Option("--dim", metavar="D", help="Dimension of scalable problems. Repeats.")]
Instances = Annotated[
    str | None, Option(metavar="1-20", help="Instances of scalable problems; 0 is the published one.")
]
Budget = Annotated[
    str | None, Option(metavar="B", help="Evaluations a run: a count, or 5000d. Default: the problem's own.")
]
Seed = Annotated[str | None, Option(metavar="N", help="Default: 0.")]
Name = Annotated[str | None, Option(help="Name in the store and in MLflow. Default: after the file or the problems.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def dashboard_hint(name: str, store: Path | None, tracking_uri: str | None) -> str:
    flags = [
        f"{flag} {shlex.quote(str(value))}"
        for flag, value in (("--store", store), ("--tracking-uri", tracking_uri))
        if value
    ]
    return " ".join(["Open the dashboard with: antbench ui", shlex.quote(name), *flags])
