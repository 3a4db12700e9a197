"""Links into MLflow's dashboard.

Columns cannot be chosen in a link, so an experiment stores views to link to.
"""

import json
from urllib.parse import quote, urlencode

IS_TRIAL = "tags.`antbench.kind` = 'trial'"
_VIEWS = {
    "overview": (
        "tags.`antbench.level` = 'overview'",
        ("mean_rank", "success_rate", "area", "trials", "failed", "score", "blocks", "minimax"),
    ),
    "trials": (IS_TRIAL, ("best_f", "error", "violation", "evaluations", "seconds")),
}


def view_tags() -> dict[str, str]:
    """The dashboard leaves out a column that none of the listed runs has."""
    return {
        f"mlflow.sharedViewState.{view}": json.dumps(
            {
                "searchFilter": search,
                "selectedColumns": [f"metrics.`{metric}`" for metric in metrics],
            }
        )
        for view, (search, metrics) in _VIEWS.items()
    }


def _runs_page(experiment: str, **query: str) -> str:
    """Without the workflow type, MLflow opens on an empty page about generative AI."""
    encoded = urlencode({"workflowType": "machine_learning", **query}, quote_via=quote)
    return f"#/experiments/{experiment}/runs?{encoded}"


def view_page(experiment: str, view: str) -> str:
    return _runs_page(experiment, viewStateShareKey=view)


def search_page(experiment: str, search: str) -> str:
    return _runs_page(experiment, searchFilter=search)
