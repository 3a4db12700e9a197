"""A Ray of this process's own, on loopback. It stays for the next command, and ends with us."""

import os
import secrets
import shutil
import site
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from antbench.execution.environment import usable_cores

_LONGEST_TEMP_DIR = 43  # Ray's socket paths must fit in 107 bytes
_READ_AT_START = ("PYTHON", "LD_", "RAY_", "NUMBA_", "NPY_", "OPENBLAS_", "TMPDIR", "LANG", "LC_")


def cores_for_ray() -> int:
    """Ray follows a container's quota, but not the affinity."""
    from ray._private.utils import get_num_cpus

    return max(1, min(usable_cores(), int(get_num_cpus(override_docker_cpu_warning=True))))


class PrivateRay:
    def __init__(self, workers: int) -> None:
        short = len(tempfile.gettempdir()) + len("/antbench-12345678") <= _LONGEST_TEMP_DIR
        self.folder = Path(tempfile.mkdtemp(prefix="antbench-", dir=None if short else "/tmp"))
        # With this file in its home, Ray does not probe cloud metadata addresses.
        (self.folder / "ray_bootstrap_config.yaml").write_text("{}")
        token = self.folder / ".ray" / "auth_token"  # Ray would announce one that it made itself
        token.parent.mkdir(0o700)
        token.touch(0o600)
        token.write_text(secrets.token_hex(32))
        self.workers = workers
        self._owner = os.getpid()
        self._cores = usable_cores()
        self._working_folder = Path.cwd()
        self._variables = dict(os.environ)
        self._node: Any = None
        self._daemons: list[psutil.Process] = []
        self._janitor: subprocess.Popen[bytes] | None = None

    def daemon_variables(self) -> dict[str, str]:
        variables = {
            "HOME": str(self.folder),
            "PYTHONUSERBASE": site.getuserbase(),
            # Loopback only, and no socket to a public DNS server.
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE", "token"),
        }
        if self.workers > self._cores:  # Ray would start a process for each at once
            variables |= {
                "RAY_enable_worker_prestart": "0",
                "RAY_prestart_worker_first_driver": "0",
            }
        return variables

    def options(self) -> dict[str, Any]:
        """For `ray.init`."""
        if self._node:
            return {"address": self._node.gcs_address, "_temp_dir": str(self.folder)}
        return {
            "address": "local",
            "num_cpus": self.workers,
            "include_dashboard": False,
            "object_store_memory": 256 * 2**20,
            "_temp_dir": str(self.folder),
        }

    def _find_daemons(self) -> None:
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if str(self.folder) in " ".join(child.cmdline()):
                    self._daemons.append(child)

    def _processes(self) -> list[psutil.Process]:
        found = list(self._daemons)
        for daemon in self._daemons:
            with suppress(psutil.Error):
                found += daemon.children(recursive=True)
        return found

    def watch_over(self) -> None:
        """After `ray.init`."""
        if self._janitor:
            return
        self._find_daemons()
        identities = [str(process.pid) for process in self._processes()]
        self._janitor = subprocess.Popen(
            [sys.executable, "-P", "-m", "antbench.execution.janitor", self.folder, *identities],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )

    def take_over(self) -> None:
        """Before `ray.shutdown`, which then only disconnects: the user may start their own Ray."""
        from ray._private import worker

        if self._node is None:
            self._node = worker._global_node
            worker._global_node = None

    def changed_variables(self) -> dict[str, str | None]:
        """Workers inherit the environment that Ray started in."""
        names = {*self._variables, *os.environ}
        changed = [name for name in names if self._variables.get(name) != os.environ.get(name)]
        return {name: os.environ.get(name) for name in changed} | {"HOME": str(Path.home())}

    def can_serve(self, workers: int) -> bool:
        return (
            self._owner == os.getpid()
            and self._node is not None
            and self._node.remaining_processes_alive()
            and workers <= self.workers
            and self._cores == usable_cores()
            and self._working_folder.is_dir()
            and not any(name.startswith(_READ_AT_START) for name in self.changed_variables())
        )

    def stop(self) -> None:
        """At once: it holds nothing that is worth an orderly end."""
        if self._owner != os.getpid():  # a fork
            return
        if not self._daemons:
            self._find_daemons()
        for process in self._processes():
            with suppress(psutil.Error):
                process.kill()
        if self._node:
            self._node.kill_all_processes(check_alive=False, allow_graceful=False, wait=True)
        if self._janitor:
            self._janitor.kill()
            self._janitor.communicate()
        shutil.rmtree(self.folder, ignore_errors=True)
