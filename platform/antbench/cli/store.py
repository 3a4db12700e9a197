"""The commands that show what a store holds."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any
from urllib.parse import urlencode

import typer

import antbench
from antbench.cli.flags import Json, StoreFlag, TrackingUriFlag, with_flags
from antbench.console import duration, printable, say
from antbench.reports.output import to_json
from antbench.reports.request import ExportRequest
from antbench.reports.table import Table


@with_flags(ExportRequest)
def export(request: ExportRequest) -> None:
    """Write out a sweep's trials, or a checkpoint's evaluations."""
    if (
        "format" not in request.given
        and request.output
        and request.output.suffix.lower() == ".parquet"
    ):
        request.format = "parquet"
    antbench.export(**vars(request))


def _pace_cells(row: dict[str, Any]) -> list[str]:
    if not row["running"]:
        return ["-", "-"]
    rate = row["rate"]
    shown_rate = "?" if rate is None else f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"
    return [shown_rate, duration(row["seconds_left"])]


def status(
    name: Annotated[str | None, typer.Argument(help="Default: everything in the store.")] = None,
    as_json: Json = False,
    store: StoreFlag = None,
) -> None:
    """Show how far sweeps and jobs have got, and fetch the results of detached jobs that ended."""
    rows = antbench.status(name, store=store)
    if as_json:
        print(to_json(rows))
        return
    labels = ["name", "kind", "job"] if any("job" in row for row in rows) else ["name", "kind"]
    counts = ["planned", "done", "failed"]
    table = Table(
        columns=[*labels, *counts, "not yet in MLflow"],
        rows=[
            [str(row.get(key, "-")) for key in (*labels, *counts, "mlflow_behind")] for row in rows
        ],
        labels=len(labels),
    )
    if any(row["running"] for row in rows):
        table = replace(
            table,
            columns=[*table.columns, "trials a second", "time left"],
            rows=[[*cells, *_pace_cells(row)] for cells, row in zip(table.rows, rows, strict=True)],
        )
    print(table.text() + "\n")
    for row in rows:
        for line in filter(None, [row.get("result"), *row.get("log", "").splitlines()]):
            print(printable(f"{row['name']}: {line}"))


def cancel(
    name: Annotated[str, typer.Argument(help="A job that was submitted with --detach.")],
    store: StoreFlag = None,
) -> None:
    """Stop a detached job, and fetch the trials that it has finished."""
    if antbench.cancel(name, store=store):
        say(f"{name} is cancelled. Its finished trials are here, and the same command resumes it.")
    else:
        say(f"{name} had already ended.")


def ui(
    name: Annotated[
        str | None, typer.Argument(help="The sweep or job to link to. Default: the list of all.")
    ] = None,
    port: Annotated[int | None, typer.Option(help="Default: 5000, or any free one.")] = None,
    local: Annotated[
        bool, typer.Option("--local", help="Serve the pages here, also with a tracking server.")
    ] = False,
    store: StoreFlag = None,
    tracking_uri: TrackingUriFlag = None,
) -> None:
    """Serve the dashboard and MLflow on this machine only, and print the address."""
    from antbench.storage.store import Store
    from antbench.tracking import dashboard

    found = Store.at(store)
    uri = found.tracking_uri(tracking_uri)
    name = None if name is None else dashboard.stored_name(found, name)
    dashboard.mark_dead_in_mlflow(found, uri)
    if uri.startswith("http"):
        if not local:
            print(dashboard.link_on_server(found, name, uri))
            say("If that server lacks antbench's pages, add --local to serve them here.")
            return
        uri = found.mlflow_uri
    page = "" if name is None else f"results?{urlencode({'name': name})}"
    say("Starting the dashboard...")
    with suppress(KeyboardInterrupt), dashboard.serve(found, uri, port) as (address, server):
        print(f"{address}/antbench/{page}", flush=True)
        say("Ctrl-C stops it.")
        server.wait()
