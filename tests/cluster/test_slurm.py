"""deploy/slurm/antbench.sbatch under real Slurm, with two nodes in namespaces."""

import subprocess
from pathlib import Path

import pytest

from cluster_rig import ADDRESSES, Rig
from support import ROOT, ledger_rows, tool, wait_for

pytestmark = pytest.mark.cluster

NODES = ("one", "two")
CONFIGURATION = """
ClusterName=test
SlurmctldHost=head({head})
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
MpiDefault=none
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=3
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
NodeName=one NodeAddr={one} CPUs=1 RealMemory=4000
NodeName=two NodeAddr={two} CPUs=1 RealMemory=4000
PartitionName=all Nodes=one,two Default=YES State=UP
"""
SOLVER = """
import time

def search(evaluate, rng):
    time.sleep(0.5)
    evaluate(evaluate.lower)
"""
# The worker fails at its first try, as when it comes before the head.
FLAKY_NODE = """#!/bin/sh
if [ "$1" = worker ] && {condition}; then
    touch tried
    exit 1
fi
exec {ray_node} "$@" --object-store-memory 100000000
"""


def as_host(rig, host):
    """With its own name, which resolves to its address."""
    hosts = rig.folder / "hosts"
    script = f'hostname {host} && mount --bind {hosts} /etc/hosts && exec "$@"'
    return ["unshare", "--uts", "--mount", "sh", "-c", script, "-"]


@pytest.fixture(scope="module")
def rig():
    made = Rig()
    try:
        made.connect()
        names = {"localhost": "127.0.0.1", **ADDRESSES}
        (made.folder / "hosts").write_text("".join(f"{ip} {name}\n" for name, ip in names.items()))
        file = made.folder / "slurm.conf"
        file.write_text(CONFIGURATION.format(folder=made.folder, **ADDRESSES))
        # Nothing here uses cgroups, and this plugin alone leaves the machine's untouched.
        file.with_name("cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        made.environment["SLURM_CONF"] = str(file)
        made.launch("controller", "head", [*as_host(made, "head"), tool("slurmctld"), "-D"])
        for node in NODES:
            made.launch(node, node, [*as_host(made, node), tool("slurmd"), "-D", "-N", node])
        wait_for(
            lambda: slurm(made, "sinfo", "--noheader", "--format=%D %t").stdout == "2 idle\n", 60
        )
        yield made
    finally:
        made.dismantle()


def slurm(rig, *words, **environment):
    command = [*rig.on("head"), *as_host(rig, "head"), *map(str, words)]
    return subprocess.run(
        command, env=rig.environment | environment, capture_output=True, text=True
    )


def submit(rig, worker_fails_if, **environment):
    Path("mine.py").write_text(SOLVER)
    node = Path("ray-node").absolute()
    node.write_text(FLAKY_NODE.format(condition=worker_fails_if, ray_node=ROOT / "deploy/ray-node"))
    node.chmod(0o755)
    options = ["--wait", "--nodes=2", "--output=log", ROOT / "deploy/slurm/antbench.sbatch"]
    sweep = "run --problem soco/f1 --solver mine.py:search --runs 60 --store store"
    done = slurm(rig, "sbatch", *options, *sweep.split(), RAY_NODE=str(node), **environment)
    assert Path("log").exists(), done.stderr
    return done.returncode, Path("log").read_text()


def test_trials_run_on_both_nodes_though_a_worker_fails_at_first(rig):
    code, log = submit(rig, "[ ! -e tried ]")
    assert code == 0, log
    assert "2 of 2 nodes joined." in log
    counts = dict(ledger_rows("store", "SELECT node, count(*) FROM trials GROUP BY 1"))
    assert (set(counts), sum(counts.values())) == ({ADDRESSES[node] for node in NODES}, 60)

    def left_behind():
        return [item for node in NODES for item in rig.processes(node) if "ray" in item.title]

    wait_for(lambda: not left_behind(), 60)


def test_a_job_without_its_workers_fails(rig):
    code, log = submit(rig, "true", JOIN_SECONDS="30")
    assert code == 1
    assert "1 of 2 nodes joined." in log
