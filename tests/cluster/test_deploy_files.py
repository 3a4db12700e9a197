import json
import os
import re
import subprocess

import kubernetes_validate
import pytest
import yaml

import antbench
from support import ROOT, tool

DEPLOY = ROOT / "deploy"


def test_the_scripts_pass_shellcheck():
    scripts = [
        "ray-node",
        "mlflow-server",
        "compose/make-secrets",
        "slurm/antbench.sbatch",
        "../.ci/run",
        "../tests/system-packages",
    ]
    done = subprocess.run(
        [tool("shellcheck"), *scripts], cwd=DEPLOY, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_compose_has_no_default_password_and_publishes_on_loopback():
    config = [
        tool("docker-compose"),
        "--file",
        DEPLOY / "compose/compose.yaml",
        "--env-file",
        ".env",
        "config",
        "--format",
        "json",
    ]
    subprocess.run(["touch", ".env"], check=True)
    refused = subprocess.run(config, capture_output=True, text=True, env={})
    assert not refused.stdout  # the wrapper around Compose drops its exit code
    assert "make-secrets" in refused.stderr
    subprocess.run(f"rm .env && {DEPLOY}/compose/make-secrets", shell=True, check=True)
    services = json.loads(subprocess.run(config, capture_output=True, check=True, env={}).stdout)[
        "services"
    ]
    assert set(services) == {"head", "worker", "mlflow", "postgres"}
    assert len(services["worker"]["environment"]["RAY_AUTH_TOKEN"]) == 48
    assert {
        port["host_ip"] for service in services.values() for port in service.get("ports", [])
    } == {"127.0.0.1"}
    assert services["head"]["image"] == f"antbench:{antbench.__version__}"


@pytest.mark.parametrize("script", [["ray-node", "head"], ["mlflow-server", "data"]])
def test_the_entry_scripts_refuse_to_start_without_secrets(script):
    done = subprocess.run(
        [DEPLOY / script[0], script[1]], env={"PATH": os.defpath}, capture_output=True, text=True
    )
    assert done.returncode
    assert "set " in done.stderr.lower()


def test_the_kubernetes_objects_and_pod_templates_match_the_schema():
    claim, cluster = yaml.safe_load_all((DEPLOY / "kubernetes/cluster.yaml").read_text())
    job = yaml.safe_load((DEPLOY / "kubernetes/job.yaml").read_text())
    groups = [cluster["spec"]["headGroupSpec"], *cluster["spec"]["workerGroupSpecs"]]
    templates = [*(group["template"] for group in groups), job["spec"]["submitterPodTemplate"]]
    pods = [
        {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "pod"}, **template}
        for template in templates
    ]
    for item in (claim, *pods):
        kubernetes_validate.validate(item, kubernetes_validate.utils.latest_version(), strict=True)
    assert all(pod["spec"]["securityContext"]["runAsNonRoot"] for pod in pods)
    assert all(
        "RAY_AUTH_TOKEN" in {item["name"] for item in pod["spec"]["containers"][0]["env"]}
        for pod in pods
    )


def test_the_operator_and_the_pods_share_one_token():
    files = [(DEPLOY / "kubernetes" / name).read_text() for name in ("cluster.yaml", "job.yaml")]
    _, cluster = yaml.safe_load_all(files[0])
    assert cluster["spec"]["authOptions"] == {"mode": "token", "secretName": "antbench"}
    for text in files:
        sources = re.findall(r"name: RAY_AUTH_TOKEN\s+valueFrom:\s+secretKeyRef: (.*)", text)
        assert set(sources) == {"{ name: antbench, key: auth_token }"}
