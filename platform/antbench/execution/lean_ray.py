"""Starting Ray without its dashboard, metrics, autoscaler and log monitor.

No option turns them off, and they take most of a start: a Python process each, and a wait for it.
"""

import importlib
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from antbench.execution.environment import environment

_AGENT_FLAG = "--dashboard_agent_command="
_EAGER_SECONDS = 5.0


@contextmanager
def replaced(owner: Any, name: str, value: object) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


def _start_nothing(node: Any, **_: object) -> None:
    node._webui_url = ""


def _answer_for_the_agent(node: Any) -> None:
    """The raylet waits for the agent's ports. -1 says that one is not in use."""
    raylet: Any = importlib.import_module("ray._raylet")
    for name in ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN"):
        port_name = getattr(raylet, f"{name}_PORT_NAME")
        raylet.persist_port(node.get_session_dir_path(), node._node_id, port_name, -1)


def _await_raylet(node: Any) -> None:
    """Ray itself looks only once a second."""
    deadline = time.monotonic() + _EAGER_SECONDS
    while time.monotonic() < deadline and not node.get_gcs_client().get_all_node_info():
        time.sleep(0.02)


@contextmanager
def lean_start(meanwhile: Callable[[], object]) -> Iterator[None]:
    """For `ray.init`. `meanwhile` is called while the raylet starts, with today's HOME."""
    from ray._private import services, utils
    from ray._private.node import Node

    home = os.environ.get("HOME")
    start_raylet = Node.start_ray_processes
    start_process = services.start_ray_process

    def start_and_go_on(node: Any) -> None:
        _answer_for_the_agent(node)
        start_raylet(node)
        with environment({"HOME": home}):
            meanwhile()
        _await_raylet(node)

    def start_without_agent(command: list[str], *arguments: Any, **options: Any) -> Any:
        # The raylet ends with its agent, and `cat` waits on the raylet's pipe as that would.
        words = [_AGENT_FLAG + "cat" if word.startswith(_AGENT_FLAG) else word for word in command]
        return start_process(words, *arguments, **options)

    with (
        replaced(Node, "start_api_server", _start_nothing),
        replaced(Node, "start_monitor", _start_nothing),
        replaced(Node, "start_log_monitor", _start_nothing),
        replaced(Node, "start_ray_processes", start_and_go_on),
        replaced(services, "start_ray_process", start_without_agent),
        replaced(utils, "get_dashboard_dependency_error", ImportError),  # spares the import
    ):
        yield
