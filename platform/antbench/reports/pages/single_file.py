"""The HTML report: pages in one file that needs no other file and no server."""

import base64
import gzip
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import NamedTuple

from markupsafe import Markup

from antbench.errors import PlatformError
from antbench.reports.gallery import NamedPlot
from antbench.reports.pages.page import Page, TablePart
from antbench.reports.pages.rendering import Links, render, static_files
from antbench.reports.pages.results import ResultPages
from antbench.reports.pages.trial import trial_page
from antbench.reports.trial_tables import TrialNumber
from antbench.storage.store import Store
from antbench_core.errors import InputError

_SCRIPTS = ("plots.js", "tables.js", "pages.js")
_MOST_PROBLEMS = 1000
_MOST_FAILED_TRIALS = 20


class _Included(NamedTuple):
    anchor: str
    page: Page
    links: Links


@cache
def _compressed_library() -> str:
    content = gzip.compress(static_files()["plotly.min.js"].read_bytes(), 3, mtime=0)
    return base64.b64encode(content).decode()


def _document(included: Sequence[_Included]) -> str:
    files = static_files()
    has_plots = any(isinstance(part, NamedPlot) for item in included for part in item.page.parts)
    return render(
        "report",
        included=included,
        style=Markup(files["pages.css"].read_text(encoding="utf-8")),
        scripts=[Markup(files[name].read_text(encoding="utf-8")) for name in _SCRIPTS],
        library=Markup(_compressed_library() if has_plots else ""),
    )


def _failed_trials(page: Page, stores: dict[str, Store]) -> Iterator[tuple[TrialNumber, Page]]:
    """Yields an example of each of the most common errors, if its store is still there."""
    tables = [part.table for part in page.first if isinstance(part, TablePart)]
    cells = (cell for table in tables for row in table.rows for cell in row)
    trials = (cell for cell in cells if isinstance(cell, TrialNumber) and cell.source in stores)
    for trial in islice(trials, _MOST_FAILED_TRIALS):
        with suppress(InputError, PlatformError):
            yield trial, trial_page(stores[trial.source], trial.source, trial.entry)


def html_file(page: Page, stores: dict[str, Store], results: ResultPages | None = None) -> str:
    """Has the page, pages of failed trials from those stores, and with `results` each problem's."""
    page = replace(page, parts=[*page.parts, *page.later()], later=tuple)
    names = list(islice(page.problems, _MOST_PROBLEMS)) if results else []
    if results:  # read at once, for each problem's page to take its part
        _ = results.findings.best_points
    of_problems = {name: f"problem-{place}" for place, name in enumerate(names, 1)}
    others = {
        of_problems[name]: results.problem(name, with_trials=False) for name in names if results
    }
    of_trials = {}
    for place, (trial, its_page) in enumerate(_failed_trials(page, stores), 1):
        of_trials[trial.source, trial.entry] = f"trial-{place}"
        others[f"trial-{place}"] = its_page

    def address(anchor: str | None) -> str:
        return f"#{anchor}" if anchor else ""

    links = Links(
        problem=lambda name: address(of_problems.get(name)),
        trial=lambda source, entry: address(of_trials.get((source, entry))),
    )
    included = [_Included("top", page, links)]
    included += [
        _Included(anchor, other, replace(links, prefix=f"{anchor}-"))
        for anchor, other in others.items()
    ]
    return _document(included)
