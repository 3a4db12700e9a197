"""The commands that show what a store holds."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import antbench
from antbench.cli.flags import Json, StoreFlag, TrackingUriFlag, with_flags
from antbench.console import duration, printable, redact, say
from antbench.reports.output import replacing, to_json
from antbench.reports.request import ExportRequest, ReportRequest
from antbench.reports.table import Table
from antbench_core.errors import InputError
from antbench_core.names import match_name

_REPORT_FORMATS = ("text", "html", "latex", "json")
_REPORT_SUFFIXES = {".html": "html", ".tex": "latex", ".json": "json"}


def _check_not_a_source(output: Path, request: ReportRequest) -> None:
    for source in map(str, request.sources):
        if Path(source[:255]).is_file() and output.resolve() == Path(source).resolve():
            raise InputError(f"--output {output} would overwrite the results that it reports on.")


@with_flags(ReportRequest)
def report(
    request: ReportRequest,
    format: Annotated[
        str | None, typer.Option(help="text, html, latex or json. Default: by --output, else text.")
    ] = None,
    output: Annotated[Path | None, typer.Option(help="A file. Default: standard output.")] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also save the figures here.")
    ] = None,
    figure_format: Annotated[str, typer.Option(help="pdf, svg or png.")] = "pdf",
) -> None:
    """Compare the solvers of sweeps, or of results made elsewhere."""
    from antbench.reports.gathering import gather_findings
    from antbench.reports.report import Report

    by_suffix = _REPORT_SUFFIXES.get(output.suffix.lower()) if output else None
    kind = match_name(format or by_suffix or "text", _REPORT_FORMATS, "format")
    if output:
        _check_not_a_source(output, request)
    findings = gather_findings(request)
    made = Report(findings)
    if figures:
        made.save_figures(figures, figure_format)
    if output is None:
        print(getattr(made, kind)(), end="")
        return
    with replacing(output) as draft:
        draft.write_text(getattr(made, kind)(), encoding="utf-8")
    lines = [*map(str, findings.dataset.readings), f"Wrote {output}."]
    say("\n".join([*lines, *findings.warnings, made.verdict]))


@with_flags(ExportRequest)
def export(request: ExportRequest) -> None:
    """Write out a sweep's trials."""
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


def sync(store: StoreFlag = None, tracking_uri: TrackingUriFlag = None) -> None:
    """Copy to MLflow whatever it lacks of the ledger."""
    if not antbench.sync(store=store, tracking_uri=tracking_uri):
        raise typer.Exit(1)
    say("MLflow is up to date.")


def ui(
    name: Annotated[
        str | None, typer.Argument(help="The sweep to link to. Default: the latest.")
    ] = None,
    port: Annotated[int | None, typer.Option(help="Default: 5000, or any free one.")] = None,
    store: StoreFlag = None,
    tracking_uri: TrackingUriFlag = None,
) -> None:
    """Serve MLflow's dashboard on this machine only, and print a link to the runs."""
    from antbench.storage.store import Store
    from antbench.tracking.dashboard import landing_link, serve

    found = Store.at(store)
    uri = found.tracking_uri(tracking_uri)
    if uri.startswith("http"):
        print(landing_link(found, name, redact(uri).replace(":***@", "@").rstrip("/")))
        return
    page = landing_link(found, name, "")
    say("Starting the dashboard...")
    with suppress(KeyboardInterrupt), serve(found, uri, port) as (address, server):
        print(address + page, flush=True)
        say("Ctrl-C stops it.")
        server.wait()
