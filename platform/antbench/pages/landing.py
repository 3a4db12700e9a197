"""The summary: the page that the dashboard's link lands on."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from antbench.console import plural
from antbench.markup import markdown_text
from antbench.reports.cells import count
from antbench.reports.formats.markdown import link, markdown_table
from antbench.reports.table import Table
from antbench.storage.ledger import SweepLedger
from antbench.tracking.views import (
    LANDING_FILE,
    View,
    artifact_image,
    artifact_page,
    trials_view,
    view_page,
)

MOST_ROWS = 30
MOST_VIEWS = 100  # of single solvers or candidates: each is a tag that every page has to load
MOST_COLUMNS = 20  # of parameters
_MOST_FAILURES = 5
_LONGEST_MESSAGE = 300


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What stays the same from a command's first seconds to its end."""

    kind: str
    title: str
    links: Mapping[str, str]  # by their text
    views: Mapping[str, View]


def trial_links() -> dict[str, str]:
    return {"Trials": view_page("trials"), "Curves": view_page("trials", charts=True)}


def trial_views() -> dict[str, View]:
    return {
        "trials": trials_view(name="Trials"),
        "failures": trials_view("attributes.status = 'FAILED'", name="Failures", failures=True),
    }


def picture(file: str, title: str, caption: str = "") -> str:
    parts = [f"### {markdown_text(title)}", artifact_image(file), markdown_text(caption)]
    return "\n\n".join(filter(None, parts))


def failures_part(messages: Counter[str]) -> str:
    if not messages:
        return ""
    common = messages.most_common(_MOST_FAILURES)
    table = Table(
        title=f"{plural(messages.total(), 'trial')} failed",
        columns=["error", "trials"],
        rows=[[message[:_LONGEST_MESSAGE], count(trials)] for message, trials in common],
    )
    return f"{markdown_table(table)}\n\n{link('All failed trials', view_page('failures'))}"


def notes_part(notes: Sequence[str]) -> str:
    lines = [f"- {markdown_text(note)}" for note in notes[:MOST_ROWS]]
    return "\n".join(["### Notes", "", *lines]) if lines else ""


def put_summary(
    ledger: SweepLedger, layout: Layout, *, headline: str, parts: Sequence[str], **note: Any
) -> None:
    """The `headline` and the `parts` are Markdown."""
    links = {"Summary": artifact_page(LANDING_FILE), **layout.links}
    now = note.pop("time", time.time())
    ledger.put_note(
        "summary",
        kind=layout.kind,
        name=layout.title,
        headline=headline,
        description=" · ".join(link(text, target) for text, target in links.items()),
        page="\n\n".join(filter(None, parts)),
        views=layout.views,
        time=now,
        seconds=now - ledger.opened,
        **note,
    )
