"""What a sweep's running and final summaries share: the menu, and a run for each solver."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from antbench.pages.landing import MOST_COLUMNS, MOST_VIEWS, Layout, trial_links, trial_views
from antbench.reports.formats.markdown import Markup, link
from antbench.storage.ledger import SweepLedger
from antbench.tracking import views
from antbench.tracking.records import safe_key
from antbench_core.hashing import digest

PROVISIONAL_RANK = "provisional_rank"
_METRICS = ("success_rate", "area", "trials", "failed", "mean_seconds")

Params = Mapping[str, Any]


def params_of(solver: str, settings: Params) -> Params:
    renamed = {
        "solver_solver" if key == "solver" else key: value for key, value in settings.items()
    }
    return {"solver": solver, **renamed}


def _varied(solvers: Mapping[str, Params]) -> list[str]:
    """The parameters in which configurations of one solver differ."""
    values = defaultdict(set)
    for params in solvers.values():
        for key, value in params.items():
            values[params["solver"], safe_key(key)].add(repr(value))
    keys = dict.fromkeys(key for (_, key), seen in values.items() if len(seen) > 1)
    return list(keys)[:MOST_COLUMNS]


def layout_of(name: str, solvers: Mapping[str, Params], *, is_final: bool) -> Layout:
    rank = "mean_rank" if is_final else PROVISIONAL_RANK
    varied = _varied(solvers)
    charts = [views.bar_chart(rank)]
    if varied:
        charts.append(views.parallel_coordinates(varied, rank))
    of_solvers = views.view(
        "tags.`antbench.kind` = 'solver'",
        views.columns("metrics", [rank, *_METRICS]) + views.columns("params", varied),
        order=f"metrics.`{rank}`",
        charts=charts,
        name="Solvers",
    )
    report = {"Full report": views.artifact_link("report.html")} if is_final else {}
    return Layout(
        kind="summary",
        title=f"Summary of {name}",
        links={"Solvers": views.view_page("solvers"), **trial_links(), **report},
        views={"solvers": of_solvers, **trial_views()},
    )


def _view_key(label: str) -> str:
    return f"trials-{digest(label)[:12]}"


def trials_link(label: str) -> Markup:
    return link(label, views.view_page(_view_key(label)))


def put_solver(ledger: SweepLedger, label: str, params: Params, *, place: int, **note: Any) -> None:
    """`place` counts from 0."""
    note_label = f"solver {label}"
    if ledger.note(note_label).get("params", params) != params:  # MLflow lets none change
        note_label += f" {digest(sorted(params.items()))}"
    is_its_own = views.has_tag("antbench.solver", label)
    target = views.search_page(f"{views.IS_TRIAL} and {is_its_own}")
    curves = ""
    if place < MOST_VIEWS:
        note["views"] = {_view_key(label): views.trials_view(is_its_own)}
        target = views.view_page(_view_key(label))
        curves = f" · {link('Their curves', views.view_page(_view_key(label), charts=True))}"
    description = link("Open this solver's trials", target) + curves
    ledger.put_note(
        note_label, kind="solver", name=label, params=params, description=description, **note
    )
