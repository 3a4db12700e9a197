"""Links into MLflow's dashboard, and the saved views behind them.

Columns and charts cannot be chosen in a link, so an experiment stores views to link to. In links,
EXPERIMENT_ID and RUN_ID stand for what only the writer knows.
"""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote, urlencode

IS_TRIAL = "tags.`antbench.kind` = 'trial'"
LANDING_FILE = "summary.md"

_LONGEST_VIEW = 5000  # characters of an experiment's tag
_SECTION = "antbench"
_NAME_COLUMN = "attributes.`Run Name`"
_TRIAL_METRICS = ("error", "best_f", "violation", "evaluations", "seconds")
# In pixels. At the usual width, 1.6e-12 would lose its exponent and read as 1.6.
_WIDTHS = {f"metrics.`{metric}`": 205 for metric in ("error", "best_f", "violation", "seconds")}
_WIDTHS |= {"metrics.`mean_seconds`": 205, "tags.`antbench.error`": 600, _NAME_COLUMN: 270}

View = dict[str, Any]


def columns(kind: str, keys: Sequence[str]) -> list[str]:
    """Of "metrics", "params" or "tags". The dashboard leaves out those that no listed run has."""
    return [f"{kind}.`{key}`" for key in keys]


def line_chart(metric: str, title: str, *, is_log: bool) -> View:
    return {
        "type": "LINE",
        "displayName": title,
        "metricKey": metric,
        "selectedMetricKeys": [metric],
        "scaleType": "log" if is_log else "linear",
        "xAxisScaleType": "log",
        "xAxisKey": "step",
        "lineSmoothness": 0,
    }


def bar_chart(metric: str) -> View:
    return {"type": "BAR", "metricKey": metric}


def parallel_coordinates(params: Sequence[str], metric: str) -> View:
    return {
        "type": "PARALLEL",
        "selectedParams": list(params),
        "selectedMetrics": [metric],
        "showAllRuns": True,
    }


def view(
    search: str, shown: Sequence[str], *, order: str, charts: Sequence[View] = (), name: str = ""
) -> View:
    """One with a `name` is in the dashboard's menu of views."""
    in_order = [_NAME_COLUMN, *shown]
    state: View = {
        "searchFilter": search,
        "orderByKey": order,
        "orderByAsc": True,
        "selectedColumns": list(shown),
        "columnOrder": in_order,
        "columnWidths": {column: _WIDTHS[column] for column in in_order if column in _WIDTHS},
    }
    if charts:
        placing = {"metricSectionId": _SECTION, "runsCountToCompare": 10}
        state["compareRunCharts"] = [
            {"uuid": f"{_SECTION}-{index}", **placing, **chart}
            for index, chart in enumerate(charts)
        ]
        section = {"uuid": _SECTION, "name": "Main", "display": True, "isReordered": True}
        state["compareRunSections"] = [
            section | {"columns": min(len(charts), 2), "cardHeight": 420}
        ]
        state["isAccordionReordered"] = True
    if any(chart["type"] != "LINE" for chart in charts):
        state["runsHiddenMode"] = "SHOW_ALL"  # otherwise charts draw the first ten runs
    return {"name": name, "createdAt": 0, "state": json.dumps(state)} if name else state


def trials_view(condition: str = "", *, name: str = "", failures: bool = False) -> View:
    measured = (
        columns("tags", ["antbench.error"]) if failures else columns("metrics", _TRIAL_METRICS)
    )
    return view(
        " and ".join(filter(None, [IS_TRIAL, condition])),
        [*measured, *columns("params", ["dim", "instance"])],
        order="tags.`mlflow.runName`",
        charts=[
            line_chart("error_so_far", "Error against evaluations", is_log=True),
            line_chart("best_so_far", "Best f against evaluations", is_log=False),
        ],
        name=name,
    )


def has_tag(key: str, value: str) -> str:
    """MLflow's filters have no escapes, so a character that cannot be quoted matches any."""
    if not set(value) & set("'\"\\`"):
        return f"tags.`{key}` = '{value}'"
    pattern = re.sub(r"""['"\\`%]""", "_", value)
    return f"tags.`{key}` LIKE '{pattern}'"


def view_tags(views: Mapping[str, View]) -> dict[str, str]:
    texts = {f"mlflow.sharedViewState.{key}": json.dumps(state) for key, state in views.items()}
    return {key: text for key, text in texts.items() if len(text) <= _LONGEST_VIEW}


def standard_views() -> dict[str, View]:
    """For the runs of any experiment, also one from before it had a landing page."""
    metrics = "mean_rank", "success_rate", "area", "trials", "failed", "score", "blocks", "minimax"
    overview = {
        "searchFilter": "tags.`antbench.level` = 'overview'",
        "selectedColumns": columns("metrics", metrics),
    }
    return {"overview": overview, "trials": trials_view(name="Trials")}


def _with_query(path: str, **query: str) -> str:
    """Without the workflow type, MLflow shows its pages for generative AI."""
    return f"#/{path}?" + urlencode({"workflowType": "machine_learning", **query}, quote_via=quote)


def view_page(key: str, *, charts: bool = False, experiment: str = "EXPERIMENT_ID") -> str:
    mode = {"compareRunsMode": "CHART"} if charts else {}
    return _with_query(f"experiments/{experiment}/runs", viewStateShareKey=key, **mode)


def search_page(search: str) -> str:
    return _with_query("experiments/EXPERIMENT_ID/runs", searchFilter=search)


def artifact_page(file: str) -> str:
    return _with_query(f"experiments/EXPERIMENT_ID/runs/RUN_ID/artifacts/{file}")


def artifact_link(file: str) -> str:
    """From one artifact to another. Without a query, the viewer would stay on the first."""
    return f"?{file}{artifact_page(file)}"


def artifact_image(file: str) -> str:
    """Markdown for a picture among the run's artifacts.

    The viewer shows only addresses with a scheme, and the server's is unknown here. A browser takes
    the one that has the page's own scheme as relative. The other has no host, so it asks nobody.
    """
    path = f"@/../get-artifact?run_uuid=RUN_ID&path={file}"
    return f"![](http:{path})![](https:{path})"
