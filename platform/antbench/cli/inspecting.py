"""The commands that show what there is."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import antbench
from antbench.cli import options as o
from antbench.console import printable, redact, say
from antbench.reports.output import replacing, to_json
from antbench_suites.errors import InputError, match_name

_SUFFIXES = {".html": "html", ".tex": "latex", ".json": "json", ".parquet": "parquet"}


def _print_table(title: str, columns: list[str], rows: list[list[Any]], labels: int | None = None) -> None:
    from antbench.reports.table import Table

    print(Table(title, "", columns, [list(map(str, row)) for row in rows], labels or len(columns)).text() + "\n")


def _parameter_row(name: str, parameter: dict[str, Any]) -> list[Any]:
    tuned = (
        "{:g} to {:g}".format(*parameter["tune"]) if isinstance(parameter["tune"], tuple) else "all" * parameter["tune"]
    )
    valid = ", ".join(map(str, parameter["choices"])) or parameter["valid"]
    conditions = "".join(
        f" (if {other} is {' or '.join(map(str, values))})" for other, values in parameter["when"].items()
    )
    return [
        name,
        parameter["default"],
        valid,
        tuned + ", log" * bool(tuned and parameter["log"]),
        parameter["help"] + conditions,
    ]


def list_things(
    what: Annotated[str | None, Argument(help="solvers, suites or problems. Default: solvers and suites.")] = None,
    name: Annotated[
        str | None, Argument(help="A solver, to see its parameters; or a suite, to see its problems.")
    ] = None,
) -> None:
    """List the solvers, suites or problems."""
    kind = what and match_name(what, ("solvers", "suites", "problems"), "list")
    if kind in (None, "solvers"):
        solvers = antbench.list_solvers(name)
        _print_table(
            "", ["solver", "takes", "what it is"], [[s["name"], ", ".join(s["takes"]), s["summary"]] for s in solvers]
        )
        if name:
            rows = [_parameter_row(*item) for item in solvers[0]["parameters"].items()]
            _print_table("", ["parameter", "default", "valid", "tuned over", "meaning"], rows)
        else:
            say("`antbench list solvers NAME` shows a solver's parameters.\n")
    if kind == "problems" or (kind == "suites" and name):
        rows = [
            [p["name"], p["dim"], p["objectives"], p["constraints"], f"{p['budget']:,}",
            "-" if p["optimum"] is None else f"{p['optimum']:.10g}"]
            for p in antbench.list_problems(name)
        ]  # fmt: skip
        _print_table("", ["problem", "dim", "objectives", "constraints", "budget", "best known"], rows, 1)
    elif kind in (None, "suites"):
        rows = [
            [s["name"], s["problems"], "{}-{}".format(*s["dims"]) if s["dims"] else "fixed", s["summary"]]
            for s in antbench.list_suites()
        ]
        _print_table("", ["suite", "problems", "dim", "what it is"], rows)


def _format(chosen: str | None, output: Path | None, known: tuple[str, ...]) -> str:
    by_suffix = _SUFFIXES.get(output.suffix.lower()) if output else None
    return match_name(chosen or (by_suffix if by_suffix in known else known[0]) or "", known, "format")


def report(
    sources: Annotated[list[str], Argument(metavar="NAME|RESULTS.csv...", help="Sweeps or results files.")],
    format: Annotated[str | None, Option(help="text, html, latex or json. Default: by --output, else text.")] = None,
    output: Annotated[Path | None, Option(help="Write to this file instead of stdout.")] = None,
    figures: Annotated[Path | None, Option(metavar="FOLDER", help="Also save the figures here.")] = None,
    figure_format: Annotated[str, Option(help="pdf, svg or png.")] = "pdf",
    alpha: Annotated[float, Option(help="Significance level.")] = 0.05,
    maximize: Annotated[bool, Option("--maximize", help="In a results file, higher is better.")] = False,
    threshold: Annotated[float, Option(help="In a results file, values are errors, and those this small tie.")] = 0.0,
    store: o.Store = None,
) -> None:
    """Compare the solvers of sweeps, or of results made elsewhere."""
    kind = _format(format, output, ("text", "html", "latex", "json"))
    if output and any(output.resolve() == Path(source).resolve() for source in sources if Path(source[:255]).is_file()):
        raise InputError(f"--output {output} would overwrite the results that it reports on.")
    made = antbench.report(*sources, store=store, alpha=alpha, maximize=maximize, threshold=threshold)
    if figures:
        made.save_figures(figures, figure_format)
    if output is None:
        print(getattr(made, kind)(), end="")
        return
    with replacing(output) as draft:
        draft.write_text(getattr(made, kind)(), encoding="utf-8")
    say(f"{made.verdict}\nWrote {output}.")


def export(
    name: Annotated[str, Argument(help="A sweep or tuning job.")],
    format: Annotated[str | None, Option(help="csv, parquet or ioh. Default: by --output, else csv.")] = None,
    traces: Annotated[bool, Option("--traces", help="The convergence curves instead of the final results.")] = False,
    output: Annotated[Path | None, Option(help="A file, or a folder for ioh. Default: stdout.")] = None,
    store: o.Store = None,
) -> None:
    """Write out a sweep's trials."""
    antbench.export(name, output, format=_format(format, output, ("csv", "parquet", "ioh")), traces=traces, store=store)


def status(
    name: Annotated[str | None, Argument(help="Default: everything in the store.")] = None,
    as_json: o.Json = False,
    store: o.Store = None,
) -> None:
    """Show how far sweeps and jobs have got. Fetches the results of a detached job that has ended."""
    rows = antbench.status(name, store=store)
    if as_json:
        print(to_json(rows))
        return
    keys = ["name", "kind", *["job"] * any("job" in row for row in rows), "planned", "done", "failed", "mlflow_behind"]
    columns = [key.replace("mlflow_behind", "not yet in MLflow") for key in keys]
    _print_table("", columns, [[row.get(key, "-") for key in keys] for row in rows], len(keys) - 4)
    for row in rows:
        for line in filter(None, [row.get("result"), *row.get("log", "").splitlines()]):
            print(printable(f"{row['name']}: {line}"))


def sync(store: o.Store = None, tracking_uri: o.TrackingUri = None) -> None:
    """Copy to MLflow whatever it lacks of the ledger."""
    if not antbench.sync(store=store, tracking_uri=tracking_uri):
        raise Exit(1)
    say("MLflow is up to date.")


def ui(
    name: Annotated[str | None, Argument(help="The sweep to link to. Default: the latest.")] = None,
    port: Annotated[int | None, Option(help="Default: 5000, or any free one.")] = None,
    store: o.Store = None,
    tracking_uri: o.TrackingUri = None,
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
