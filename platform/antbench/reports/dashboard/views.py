"""A view: the sweeps that a page shows, and what the reader has chosen of them."""

from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlencode

from antbench.analysis.budgets import as_asked, budgets_to_compare
from antbench.analysis.dataset import Dataset
from antbench.analysis.seconds import has_times
from antbench.reports.dashboard.states import JobState, Phase
from antbench.reports.load import load_findings
from antbench.reports.pages.results import ResultPages
from antbench.reports.request import ReportRequest
from antbench.storage.results import Results

_MOST_KEPT_TRIALS = 400_000
_MOST_KEPT_VIEWS = 32
_MOST_CHOICES = 3000  # in one list


@dataclass(frozen=True)
class View:
    """Holds what an address asks for. Where nothing is chosen, everything is shown."""

    names: tuple[str, ...]
    solvers: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    dims: tuple[str, ...] = ()
    budget: str = ""
    axis: str = ""

    @property
    def is_exploratory(self) -> bool:
        return self != View(self.names, axis=self.axis)

    def address(self, page: str, **more: object) -> str:
        query = {"name": self.names, "solver": self.solvers, "problem": self.problems}
        query |= {"dim": self.dims, "budget": (self.budget,) if self.budget else ()}
        query["axis"] = (self.axis,) if self.axis else ()
        return f"{page}?{urlencode({**query, **more}, doseq=True)}"


class Choice(NamedTuple):
    """Describes one list of the form in which the reader chooses."""

    key: str  # in the address
    title: str
    values: Sequence[str]
    chosen: Sequence[str]


def _axes(whole: Dataset) -> list[str]:
    """Returns the units that the curves can have, with that of the budget first."""
    if whole.is_of_runners or not has_times(whole.trials):
        return []
    return ["seconds", "evaluations"] if whole.in_seconds else ["evaluations", "seconds"]


def form_of(whole: Dataset, view: View) -> dict[str, object]:
    """Returns what the form offers, given the results before any choice."""
    dims = sorted({case.dim for case in whole.cases.values() if case.dim})
    choices = [
        Choice("solver", "Solvers", whole.solvers, view.solvers),
        Choice("problem", "Problems", list(whole.cases), view.problems),
        Choice("dim", "Dimensions", list(map(str, dims)), view.dims),
    ]
    return {
        "view": view,
        "whole": View(view.names).address("results"),
        "choices": [
            item._replace(values=list(dict.fromkeys([*item.values[:_MOST_CHOICES], *item.chosen])))
            for item in choices
            if len(item.values) > 1 or item.chosen
        ],
        "budgets": [as_asked(whole, item) for item in budgets_to_compare(whole)]
        if whole.has_traces
        else [],
        "axes": _axes(whole),
    }


class ViewCache:
    """Keeps the findings of the latest views, until their sweeps change. It serves one thread."""

    def __init__(self) -> None:
        self._kept: OrderedDict[View, tuple[list[str], ResultPages]] = OrderedDict()

    def _trials(self) -> int:
        return sum(len(pages.findings.dataset.trials) for _, pages in self._kept.values())

    def pages(self, view: View, jobs: Sequence[JobState]) -> ResultPages:
        versions = [job.version for job in jobs]
        known, pages = self._kept.pop(view, (None, None))
        if pages is None or known != versions:
            where = {"problem": view.problems, "dim": view.dims}
            request = ReportRequest(
                [Results(job.name, job.store.folder) for job in jobs],
                only=list(view.solvers) or None,
                where={key: list(values) for key, values in where.items() if values} or None,
                budget=view.budget or None,
                axis=view.axis or None,
            )
            pages = ResultPages(load_findings(request))
            pages.findings.is_provisional = any(job.phase is Phase.RUNNING for job in jobs)
        self._kept[view] = versions, pages
        while len(self._kept) > 2 and (
            len(self._kept) > _MOST_KEPT_VIEWS or self._trials() > _MOST_KEPT_TRIALS
        ):
            self._kept.popitem(last=False)
        return pages
