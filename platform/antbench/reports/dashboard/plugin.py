"""The plug-in for MLflow's server: `mlflow server --app-name antbench`, or `antbench-auth`.

The pages show the store that $ANTBENCH_STORE names. Each factory returns the application that the
server would run by itself, with our routes added to its Flask part.
"""

import os
from collections.abc import Callable
from typing import Any

from flask import Response, request
from mlflow.server import BACKEND_STORE_URI_ENV_VAR, app
from mlflow.server.handlers import STATIC_PREFIX_ENV_VAR

from antbench.reports.dashboard.routes import Dashboard
from antbench.storage.store import Store

_LINK_SCRIPT = b'<script defer src="antbench/static/in_mlflow.js"></script>'


def _add_pages(may_read: Callable[[], bool]) -> None:
    store = Store.at()
    # Without the variable, the commands on the pages name the store, so they work in any shell.
    os.environ.pop("ANTBENCH_STORE", None)
    root = os.environ.get(STATIC_PREFIX_ENV_VAR, "").rstrip("/")
    dashboard = Dashboard(store, os.environ[BACKEND_STORE_URI_ENV_VAR], may_read)
    app.register_blueprint(dashboard.blueprint(), url_prefix=f"{root}/antbench")

    @app.after_request  # type: ignore[untyped-decorator]
    def link_back(response: Response) -> Response:
        """Gives every page of MLflow a link to the matching page of ours."""
        if request.path == f"{root}/" and response.status_code == 200:
            response.direct_passthrough = False
            response.set_data(response.get_data().replace(b"</head>", _LINK_SCRIPT + b"</head>", 1))
            response.headers.remove("ETag")  # those of the file, which lacks the link
            response.headers.remove("Last-Modified")
        return response


def create_app() -> Any:
    from mlflow.server import fastapi_app

    _add_pages(may_read=lambda: True)
    return fastapi_app.app


def create_app_with_login() -> Any:
    """The pages show every sweep, whatever MLflow's permissions say, so they are for admins."""
    from mlflow.server import auth

    _add_pages(may_read=auth.sender_is_admin)
    return auth.create_app(app)
