"""The platform's own costs. It needs an otherwise idle machine.

python benchmarks/throughput.py [PART ...]
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

import antbench
from antbench.execution.session import open_session
from antbench.options.common import Placement
from antbench.storage.reading import reading
from antbench.storage.store import Store
from antbench.sweeps.plan import Plan
from antbench.sweeps.request import SweepRequest
from antbench.tracking.mirror import QUIET_MLFLOW
from antbench.tracking.records import run_record

os.environ.update(QUIET_MLFLOW)
SWEEP = ["--suite", "fre-aco", "--solver", "fre-aco", "--solver", "fre-ga", "--name", "s"]


def sweep(store: Path, trials: int) -> tuple[float, float, float]:
    """The command's seconds, and its driver's CPU seconds and peak megabytes."""
    command = [
        sys.executable,
        "-m",
        "antbench",
        "run",
        *SWEEP,
        "--runs",
        str(trials // 20),
        "--store",
        str(store),
    ]
    started = time.perf_counter()
    cpu = 0.0
    peak = 0.0
    driver = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while driver.poll() is None:
        with suppress(psutil.Error, OSError, IndexError):
            cpu = sum(driver.cpu_times()[:2])
            peak = (
                int(Path(f"/proc/{driver.pid}/status").read_text().split("VmHWM:")[1].split()[0])
                / 1024
            )
        time.sleep(0.1)
    seconds = time.perf_counter() - started
    (state,) = antbench.status(store=store)
    if (state["done"], state["mlflow_behind"]) != (trials, 0):
        raise SystemExit(f"the sweep did not finish: {state}")
    return seconds, cpu, peak


def client_rate(store: Path, folder: Path, runs: int = 300) -> float:
    """The same runs through create_run, one log_batch and set_terminated, into a new database."""
    from mlflow import MlflowClient
    from mlflow.entities import Metric, Param

    client = MlflowClient(f"sqlite:///{folder}/client.db")
    experiment = client.create_experiment("client", str(folder))
    with reading(Store(store)) as reader:
        records = [
            run_record(row, reader, "id", "1") for row in reader.changes(reader.sweep("s"), 0, runs)
        ]
    started = time.perf_counter()
    for record in records:
        run_id = client.create_run(experiment, tags=record.tags).info.run_id
        metrics = [Metric(key, value, record.end, step) for key, value, step in record.metrics]
        client.log_batch(run_id, metrics, [Param(*item) for item in record.params.items()])
        client.set_terminated(run_id)
    return runs / (time.perf_counter() - started)


def rate(folder: Path) -> Iterator[str]:
    seconds = sweep(folder / "20000", 20_000)[0]
    peer = client_rate(folder / "20000", folder)
    yield (
        f"20,000 trials in {seconds:.1f} s: {20_000 / seconds:.0f} a second, "
        f"{20_000 / seconds / peer:.1f}x the client's {peer:.0f}"
    )


def scale(folder: Path) -> Iterator[str]:
    from mlflow import MlflowClient

    (_, few_cpu, few_peak), (seconds, cpu, peak) = (
        sweep(folder / str(size), size) for size in (10_000, 100_000)
    )
    if not (folder / "20000" / "ledger.db").exists():
        sweep(folder / "20000", 20_000)
    store = folder / "100000"
    yield (
        f"Peak memory: {few_peak:.0f} MB at 10,000 trials, {peak:.0f} MB at 100,000: "
        f"{peak / few_peak:.2f}x"
    )
    yield (
        f"100,000 trials in {seconds:.0f} s. Driver's ceiling: "
        f"{90_000 / (cpu - few_cpu):,.0f} trials a CPU second"
    )
    yield ", ".join(
        f"{name}: {(store / name).stat().st_size / 100_000:,.0f} bytes a trial"
        for name in ("ledger.db", "mlflow.db")
    )
    started = time.perf_counter()
    antbench.report("s", store=store).html()
    own = time.perf_counter() - started
    client = MlflowClient(f"sqlite:///{folder}/20000/mlflow.db")
    token = None
    started = time.perf_counter()
    while token := client.search_runs(["1"], page_token=token).token:
        pass
    yield (
        f"HTML report on 100,000 trials: {own:.1f} s. search_runs on 20,000: "
        f"{time.perf_counter() - started:.1f} s"
    )


def workers(folder: Path) -> Iterator[str]:
    """Timed from a warm pool: a short sweep runs first in the same session."""
    seconds = []
    for count in (1, 2):
        with open_session(
            Placement(store=folder / f"workers-{count}", workers=count), "benchmark"
        ) as session:
            ledger = session.open("s", "sweep")
            for seed, runs in ((1, 2), (0, 5)):
                plan = Plan(
                    SweepRequest(
                        suites="soco",
                        solvers="sep-acor",
                        runs=runs,
                        seed=seed,
                        budget=150_000,
                    )
                )
                ledger.begin(plan.definition(), plan.size)
                started = time.perf_counter()
                session.run(ledger, plan.trials(), plan.size, show_progress=False)
            seconds.append(time.perf_counter() - started)
    yield (
        f"SOCO sweep: {seconds[0]:.1f} s on one worker, {seconds[1]:.1f} s on two: "
        f"{seconds[0] / seconds[1]:.2f}x"
    )


PARTS = {part.__name__: part for part in (rate, scale, workers)}

if __name__ == "__main__":
    for solver in ("fre-aco", "fre-ga"):  # compiling is a cost of the first run only
        antbench.solve("fre-aco/p1", solver=solver)
    with tempfile.TemporaryDirectory() as temporary:
        for name in sys.argv[1:] or PARTS:
            for line in PARTS[name](Path(temporary)):
                print(line, flush=True)
