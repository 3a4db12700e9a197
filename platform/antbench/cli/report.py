"""`antbench report`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from antbench.cli.flags import with_flags
from antbench.console import say
from antbench.reports.output import replacing
from antbench.reports.request import ReportRequest
from antbench_core.errors import InputError
from antbench_core.names import match_name

if TYPE_CHECKING:
    from antbench.reports.pages.page import Page
    from antbench.storage.store import Store

_IS_WORSE = 3  # the exit code
_FORMATS = ("text", "html", "latex", "markdown", "excel", "json", "csv")
_SUFFIXES = {
    ".html": "html",
    ".tex": "latex",
    ".md": "markdown",
    ".xlsx": "excel",
    ".json": "json",
    ".csv": "csv",
}
_OF_ONE_TABLE = {"text": "txt", "csv": "csv", "latex": "tex"}

Format = Annotated[
    str | None,
    typer.Option(
        help="text, html, latex, markdown, excel, json, or csv with --table. "
        "Default: by --output, or text."
    ),
]
OneFigure = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="Write this figure to --output: .pdf, .svg or .png, or its points as .csv or .tex.",
    ),
]
Width = Annotated[
    str | None, typer.Option(help="Of the figures: column, page, or a length such as 8.5cm.")
]


class _Wanted(NamedTuple):
    kind: str
    output: Path | None
    figure: str | None
    problem: str | None
    width: str | None


def _check_not_a_source(output: Path, request: ReportRequest) -> None:
    for source in map(str, request.sources):
        if Path(source[:255]).is_file() and output.resolve() == Path(source).resolve():
            raise InputError(f"--output {output} would overwrite the results that it reports on.")


def _write_bytes(content: bytes, output: Path | None) -> None:
    if output is None:
        print(content.decode(), end="")
        return
    with replacing(output) as draft:
        draft.write_bytes(content)


def _stored_page(request: ReportRequest, trial: int | None) -> "tuple[Page, Store] | None":
    """Returns the page of a trial, a tuning job or a dialogue, or None for a comparison."""
    from antbench.reports.pages.jobs import job_page
    from antbench.reports.pages.trial import trial_page
    from antbench.storage.reader import reading
    from antbench.storage.store import Store

    name = str(request.sources[0])
    store = Store.at(request.store).holding(name)
    others = set(request.options()) - {"sources", "store", "table"}
    has_others = any(getattr(request, key) != request.options()[key].default for key in others)
    is_plain = len(request.sources) == 1 and not has_others
    if trial is not None:
        if not is_plain:
            raise InputError("--trial goes with one name, and with no option of a comparison.")
        return trial_page(store, name, trial), store
    if not is_plain or Path(name[:255]).is_file() or not store.ledger.exists():
        return None
    with reading(store) as reader:
        is_job = any(item.name == name and item.kind != "sweep" for item in reader.sweeps())
    return (job_page(store, name), store) if is_job else None


def _content_of_page(
    page: "Page", stores: "dict[str, Store]", kind: str, table: str | None
) -> bytes:
    from antbench.reports.pages.single_file import html_file

    if table is None and kind == "html":
        return html_file(page, stores).encode()
    if table and kind in _OF_ONE_TABLE:
        part = page.table(table)
        text = f"{part.table.text()}\n".encode()
        return text if kind == "text" else part.content(_OF_ONE_TABLE[kind])
    raise InputError(
        "a trial, a tuning job or a dialogue is written as html; or give --figure, "
        "or --table with text, csv or latex."
    )


def _report_page(page: "Page", store: "Store", request: ReportRequest, wanted: _Wanted) -> None:
    output = wanted.output
    if wanted.figure and output:
        content = page.figure(wanted.figure).content(output.suffix[1:], wanted.width)
    else:
        stores = {str(request.sources[0]): store}
        content = _content_of_page(page, stores, wanted.kind, request.table)
    _write_bytes(content, output)
    if output:
        say(f"Wrote {output}.")


def _report_comparison(
    request: ReportRequest, wanted: _Wanted, figures: Path | None, figure_format: str
) -> None:
    from antbench.reports.load import load_findings
    from antbench.reports.report import Report, csv_of, gallery_of

    kind, output, figure, problem, width = wanted
    findings = load_findings(request)
    made = Report(
        findings.on_problem(problem) if problem and not figure else findings, request.table
    )
    if figures:
        made.save_figures(figures, figure_format, width=width)
    remarks = [*map(str, findings.dataset.readings), *findings.warnings]
    if figure and output:
        found = gallery_of(made).get(figure, problem)
        _write_bytes(found.content(output.suffix[1:], width), output)
        remarks.append(f"Wrote {output}. {found.plot.caption}")
    elif kind == "excel" and output:
        made.save_excel(output)
    else:
        _write_bytes((csv_of(made) if kind == "csv" else getattr(made, kind)()).encode(), output)
    if output and not figure:
        remarks += [f"Wrote {output}.", findings.verdict]
    if remarks and (output or request.table):  # a whole report holds them itself
        say("\n".join(remarks))
    if findings.regressions:
        sys.stdout.flush()
        say(str(findings.regressions))
        raise typer.Exit(_IS_WORSE if findings.regressions.worse else 0)


@with_flags(ReportRequest)
def report(
    request: ReportRequest,
    format: Format = None,
    output: Annotated[Path | None, typer.Option(help="A file. Default: standard output.")] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also save the figures here.")
    ] = None,
    figure_format: Annotated[str, typer.Option(help="pdf, svg or png.")] = "pdf",
    figure: OneFigure = None,
    problem: Annotated[
        str | None, typer.Option(help="With --figure or --table: this problem alone.")
    ] = None,
    width: Width = None,
    trial: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="The trial of this number alone.")
    ] = None,
) -> None:
    """Compare the solvers of sweeps, or of results made elsewhere."""
    by_suffix = _SUFFIXES.get(output.suffix.lower()) if output else None
    kind = match_name(format or by_suffix or "text", _FORMATS, "format")
    if output:
        _check_not_a_source(output, request)
    elif figure or kind == "excel":
        raise InputError(f"{'a figure' if figure else 'a workbook'} needs --output.")
    if problem and not (figure or request.table):
        raise InputError(
            "--problem goes with --figure or --table. For a whole report, --where problem=NAME."
        )
    if width and not (figure or figures):
        raise InputError("--width goes with --figure or --figures.")
    if figure and (format or request.table):
        raise InputError("--figure takes its format from --output, and goes without --table.")
    if format and kind == "csv" and not request.table:
        raise InputError("the csv format holds one table: give --table, or use `antbench export`.")
    kind = "text" if kind == "csv" and not request.table else kind
    wanted = _Wanted(kind, output, figure, problem, width)
    is_one_part = figure or request.table or kind == "html" or trial is not None
    if is_one_part and (stored := _stored_page(request, trial)):
        if figures or problem:
            raise InputError("--figures and --problem are for comparisons of solvers.")
        _report_page(*stored, request, wanted)
    else:
        _report_comparison(request, wanted, figures, figure_format)
