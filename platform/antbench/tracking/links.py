"""Addresses of MLflow's pages, from the root of its server.

In a stored description, EXPERIMENT_ID and RUN_ID stand for what only the writer knows.
"""

import re
from urllib.parse import quote, urlencode

from antbench.console import redact

IS_TRIAL = "tags.`antbench.kind` = 'trial'"
_IS_SUMMARY = "tags.`antbench.level` = 'overview'"


def server_address(uri: str) -> str:
    """Returns a tracking server's URI as a link, without any password."""
    return redact(uri).replace(":***@", "@").rstrip("/")


def has_tag(key: str, value: str) -> str:
    """MLflow's filters have no escapes, so a character that cannot be quoted matches any."""
    if not set(value) & set("'\"\\`"):
        return f"tags.`{key}` = '{value}'"
    pattern = re.sub(r"""['"\\`%]""", "_", value)
    return f"tags.`{key}` LIKE '{pattern}'"


def _with_query(path: str, **query: str) -> str:
    """Without the workflow type, MLflow shows its pages for generative AI."""
    return f"#/{path}?" + urlencode({"workflowType": "machine_learning", **query}, quote_via=quote)


def runs_page(search: str = "", experiment: str = "EXPERIMENT_ID") -> str:
    search_filter = {"searchFilter": search} if search else {}
    return _with_query(f"experiments/{experiment}/runs", **search_filter)


def run_page(experiment: str, run: str) -> str:
    return _with_query(f"experiments/{experiment}/runs/{run}")


def summary_runs_page(experiment: str = "EXPERIMENT_ID") -> str:
    """MLflow lists 100 runs at a time, so without a filter the trials would hide these."""
    return runs_page(_IS_SUMMARY, experiment)


EXPERIMENT_LINKS = (
    "[Results](./antbench/from-mlflow?experiment=EXPERIMENT_ID) (on the server of `antbench ui`) · "
    f"[Summaries]({summary_runs_page()}) · [Trials]({runs_page(IS_TRIAL)})"
)
