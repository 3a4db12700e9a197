import fcntl
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from antbench.execution.session import Session
from dashboards import fill_store
from support import ROOT, SWEEP, antbench, wait_for


@pytest.fixture(scope="session")
def made_once(tmp_path_factory, worker_id):
    """Makes a file or folder that all of pytest's processes share."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder if worker_id == "master" else folder.parent

    def made(name, make):
        with (folder / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (folder / name).exists():
                make(folder / name)
        return folder / name

    return made


@pytest.fixture(scope="session")
def ray_variables(made_once, worker_id):
    def start(file):
        tests = os.getpid() if worker_id == "master" else os.getppid()
        with file.with_suffix(".log").open("w") as log:
            command = [sys.executable, "-P", ROOT / "tests/shared_ray.py", file, str(tests)]
            ray = subprocess.Popen(command, cwd=file.parent, stdout=log, stderr=log)
        wait_for(lambda: file.exists() or ray.poll() is not None)
        assert file.exists(), file.with_suffix(".log").read_text()

    return json.loads(made_once("ray.json", start).read_text())


@pytest.fixture
def shared_ray(ray_variables, monkeypatch):
    for name, value in ray_variables.items():
        monkeypatch.setenv(name, value)


@pytest.fixture(scope="session")
def finished(made_once, ray_variables):
    """A store with one finished sweep, to be read or copied."""
    environment = os.environ | ray_variables
    return made_once(
        "finished", lambda store: antbench(f"run {SWEEP} --store {store}", env=environment)
    )


@pytest.fixture
def without_sync(monkeypatch):
    monkeypatch.setattr(Session, "_sync_process", SimpleNamespace(follow=lambda name: None))


@pytest.fixture
def without_tracking(monkeypatch, without_sync):
    """For many small sweeps that are not about MLflow or figures."""
    monkeypatch.setattr("antbench.benchmark.sweep.publish_summary", lambda store, ledger: None)


@pytest.fixture(scope="session")
def every_kind(made_once):
    """A working folder whose store has sweeps, a tuning job and a dialogue. It is only read."""
    return made_once("every-kind", fill_store)
