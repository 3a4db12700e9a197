"""A Ray cluster, PostgreSQL and MLflow in network namespaces, started as deploy/ does it."""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from support import BIN, ROOT, wait_for

# A range reserved for documentation, on a bridge that has no way out.
ADDRESSES = {
    name: f"192.0.2.{number}"
    for number, name in enumerate(("head", "one", "two", "three", "services", "laptop"), 1)
}
HEAD = ADDRESSES["head"]
SERVICES = ADDRESSES["services"]


def _ip(line):
    subprocess.run(["ip", *line.split()], check=True)


class Rig:
    def __init__(self):
        self.tag = f"ab{os.getpid()}"
        self.folder = Path(tempfile.mkdtemp(prefix="rig-", dir="/tmp"))
        self.folder.chmod(0o755)
        self.private = self.folder / "private"  # the user's files, which no worker can see
        self.private.mkdir()
        self.token, self.password, self.database_password = (
            secrets.token_hex(16) for _ in range(3)
        )
        self.environment = {
            **os.environ,
            "PATH": f"{BIN}:{os.environ['PATH']}",
            "RAY_AUTH_TOKEN": self.token,
            "TMPDIR": str(self.folder),
            "MLFLOW_TRACKING_USERNAME": "admin",
            "MLFLOW_TRACKING_PASSWORD": self.password,
            "no_proxy": "*",
            "RAY_gcs_rpc_server_reconnect_timeout_s": "10",
            "RAY_health_check_period_ms": "1000",
            "RAY_health_check_timeout_ms": "3000",
            "ANTBENCH_STORE": str(self.private / "on-head"),
        }
        self.server = f"http://{SERVICES}:5000"
        self.database = f"postgresql://mlflow:{self.database_password}@{SERVICES}/direct"
        self.running = {}

    def on(self, host):
        return ["ip", "netns", "exec", f"{self.tag}-{host}"]

    def connect(self):
        _ip(f"netns add {self.tag}-switch")
        _ip(f"-n {self.tag}-switch link add bridge up type bridge")
        for host, address in ADDRESSES.items():
            space = f"{self.tag}-{host}"
            _ip(f"netns add {space}")
            _ip(
                f"-n {self.tag}-switch link add to-{host} up master bridge type veth peer "
                f"name eth0 netns {space}"
            )
            for line in (
                f"address add {address}/24 dev eth0",
                "link set eth0 up",
                "link set lo up",
            ):
                _ip(f"-n {space} {line}")

    def launch(self, name, host, arguments, **environment):
        with (self.folder / f"{name}.log").open("a") as log:
            self.running[name] = subprocess.Popen(
                [*self.on(host), *map(str, arguments)],
                env=self.environment | environment,
                cwd=self.folder,
                stdout=log,
                stderr=log,
            )

    def processes(self, host):
        listed = subprocess.run(
            ["ip", "netns", "pids", f"{self.tag}-{host}"], capture_output=True, text=True
        ).stdout.split()
        found = []
        for pid in listed:
            with suppress(psutil.Error):
                process = psutil.Process(int(pid))
                process.title = " ".join(process.cmdline())
                found.append(process)
        return found

    def kill(self, name):
        """Ends a service that we launched and its descendants at once, as a power cut would."""
        service = self.running.pop(name)
        for process in [
            psutil.Process(service.pid),
            *psutil.Process(service.pid).children(recursive=True),
        ]:
            with suppress(psutil.Error):
                process.kill()
        service.wait()

    def await_port(self, address, port):
        probe = [*self.on("laptop"), "bash", "-c", f": </dev/tcp/{address}/{port}"]
        wait_for(lambda: subprocess.run(probe, capture_output=True).returncode == 0)

    def start_node(self, host, under=(), **environment):
        """Each node has a temporary folder of its own; workers cannot see the user's files."""
        role = (
            ["head", "--dashboard-port", "8265"] if host == "head" else ["worker", f"{HEAD}:6379"]
        )
        node = [
            ROOT / "deploy/ray-node",
            *role,
            "--num-cpus",
            "1",
            "--object-store-memory",
            "100000000",
        ]
        hidden = (
            []
            if host == "head"
            else ["sh", "-c", f'mount -t tmpfs none {self.private} && exec "$@"', "-"]
        )
        log = self.folder / f"{host}.log"
        log.write_text("")
        self.launch(
            host,
            host,
            [*hidden, *under, *node, "--temp-dir", self.folder / host],
            NODE_IP=ADDRESSES[host],
            **environment,
        )
        wait_for(
            lambda: (
                "Ray runtime started" in log.read_text() or self.running[host].poll() is not None
            )
        )
        assert self.running[host].poll() is None, log.read_text()

    def start_ray(self):
        for host in ("head", "one", "two"):
            if host not in self.running:
                self.start_node(
                    host, **({"MLFLOW_TRACKING_URI": self.server} if host == "head" else {})
                )

    def start_postgres(self):
        programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        data = self.folder / "postgres"
        data.mkdir()
        shutil.chown(data, "postgres")
        (self.folder / "password").write_text(self.database_password)
        as_postgres = ["setpriv", "--reuid", "postgres", "--regid", "postgres", "--clear-groups"]
        create = [
            programs / "initdb",
            "-D",
            data,
            "-U",
            "mlflow",
            "-A",
            "scram-sha-256",
            "--pwfile",
            self.folder / "password",
        ]
        subprocess.run([*as_postgres, *create], check=True, capture_output=True, cwd=self.folder)
        with (data / "pg_hba.conf").open("a") as rules:
            rules.write("host all all 192.0.2.0/24 scram-sha-256\n")
        self.launch(
            "postgres",
            "services",
            [*as_postgres, programs / "postgres", "-D", data, "-h", SERVICES, "-k", data, "-F"],
        )
        for name in ("mlflow", "direct"):
            create = [
                *self.on("services"),
                programs / "createdb",
                "-h",
                SERVICES,
                "-U",
                "mlflow",
                name,
            ]
            wait_for(
                lambda c=create: (
                    not subprocess.run(
                        c,
                        env={**os.environ, "PGPASSWORD": self.database_password},
                        capture_output=True,
                    ).returncode
                )
            )

    def start_mlflow(self):
        self.launch(
            "mlflow",
            "services",
            [
                ROOT / "deploy/mlflow-server",
                self.folder / "mlflow",
                "--host",
                SERVICES,
                "--allowed-hosts",
                f"{SERVICES}:5000",
            ],
            MLFLOW_BACKEND_STORE_URI=f"postgresql+psycopg://mlflow@{SERVICES}/mlflow",
            PGPASSWORD=self.database_password,
            MLFLOW_FLASK_SERVER_SECRET_KEY=secrets.token_hex(16),
        )
        self.await_port(SERVICES, 5000)

    def dismantle(self):
        for host in (*ADDRESSES, "switch"):  # everything in these namespaces is ours
            for process in self.processes(host):
                with suppress(psutil.Error):
                    process.kill()
            subprocess.run(["ip", "netns", "delete", f"{self.tag}-{host}"], capture_output=True)
        for service in self.running.values():
            service.wait()
        shutil.rmtree(self.folder, ignore_errors=True)
