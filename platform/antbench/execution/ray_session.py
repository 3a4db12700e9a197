"""Starting or joining Ray without any of the outside contacts that it makes by default."""

import logging
import secrets
import shutil
import site
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from antbench.errors import PlatformError
from antbench.execution.environment import environment
from antbench_core.errors import InputError

QUIET_RAY = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # One report is posted even when they are off.
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, workers would get another environment
}
_LONGEST_TEMP_DIR = 43  # Ray's socket paths must fit in 107 bytes


def import_ray() -> Any:
    with environment(QUIET_RAY):
        import ray
    return ray


@contextmanager
def _connected(ray: Any, **options: Any) -> Iterator[None]:
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    # RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0, for a Ray that is already imported. Joining a cluster
    # needs no lookup either.
    before = ray_constants.ENABLE_RAY_CLUSTER
    ray_constants.ENABLE_RAY_CLUSTER = False
    try:
        with environment({"PYTHONBREAKPOINT": ""}):  # Ray would leave its own debugger there
            ray.init(log_to_driver=False, logging_level=logging.ERROR, **options)
        yield
    finally:
        ray.shutdown()
        ray_constants.ENABLE_RAY_CLUSTER = before
        AuthenticationTokenLoader.instance().reset_cache()  # the next cluster has another token


def _janitor(folder: Path) -> subprocess.Popen[bytes]:
    started = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if str(folder) in " ".join(child.cmdline()):
                started += [child, *child.children(recursive=True)]
    command = [
        sys.executable,
        "-P",
        "-m",
        "antbench.execution.janitor",
        str(folder),
        *(str(p.pid) for p in started),
    ]
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True
    )


@contextmanager
def _private(ray: Any, workers: int | None) -> Iterator[None]:
    short = len(tempfile.gettempdir()) + len("/antbench-12345678") <= _LONGEST_TEMP_DIR
    folder = Path(tempfile.mkdtemp(prefix="antbench-", dir=None if short else "/tmp"))
    # With this file in its home, Ray does not probe cloud metadata addresses.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    token = folder / ".ray" / "auth_token"  # Ray would announce one that it made itself
    token.parent.mkdir(0o700)
    token.touch(0o600)
    token.write_text(secrets.token_hex(32))
    daemons = {
        **QUIET_RAY,
        "HOME": str(folder),
        "PYTHONUSERBASE": site.getuserbase(),
        # Loopback only, and no socket to a public DNS server.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        afterwards = stack.enter_context(ExitStack())
        with environment(daemons):
            options = {
                "include_dashboard": False,
                "object_store_memory": 256 * 2**20,
                "_temp_dir": str(folder),
            }
            stack.enter_context(_connected(ray, address="local", num_cpus=workers, **options))
        afterwards.enter_context(_janitor(folder))
        yield


def check_address(address: str) -> None:
    """Ray itself would retry an unreachable address for many minutes."""
    if "://" in address:
        raise InputError(
            f"--address {address}: give the head's HOST:PORT from a node of the cluster, "
            "or its http://HOST:8265 together with --detach."
        )
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if not (host and port.isdigit() and int(port) < 2**16):
        raise InputError(f"--address {address}: expected HOST:PORT, such as 127.0.0.1:6379.")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except OSError as error:
        raise InputError(f"--address {address}: no Ray head answers there ({error}).") from None


@contextmanager
def ray_session(address: str | None, workers: int | None) -> Iterator[str | None]:
    """Yields the home folder for workers to restore, if any.

    A Ray that the caller started is used, and left running.
    """
    ray = import_ray()
    with ExitStack() as stack:
        if ray.is_initialized():
            yield None
        elif address is None:
            home = str(Path.home())
            stack.enter_context(_private(ray, workers))
            yield home
        else:
            try:
                with environment(QUIET_RAY):
                    stack.enter_context(_connected(ray, address=address))
            except ray.exceptions.AuthenticationError:
                raise InputError(
                    f"the cluster at {address} refuses this client. "
                    "Set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to its token."
                ) from None
            except (ConnectionError, RuntimeError) as error:
                raise PlatformError(f"cannot join the cluster at {address}: {error}") from None
            yield None
