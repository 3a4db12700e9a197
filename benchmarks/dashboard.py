"""The dashboard's pages beside MLflow's table of runs, and what an open page costs a sweep.

python benchmarks/dashboard.py [pages|slowdown] [STORE]

It needs Chromium. A STORE that is named keeps the large sweep for the next time.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import sync_playwright

import antbench
from antbench.storage.store import Store
from antbench.tracking.state import TrackingState

SWEEP: dict[str, Any] = {
    "problems": [f"soco/f{number}" for number in range(1, 11)],
    "dims": list(range(4, 24)),
    "solvers": ["random", "sep-acor", "l-shade", "pso", "jso"],
    "runs": 100,
    "budget": 200,
}
PLOT = ".js-plotly-plot .scatterlayer .trace"
PAGES = {  # the address, and what has to be there
    "home": ("antbench/", ".jobs td"),
    "sweep: verdict and problems": ("antbench/results?name=big", "#table-wins[data-ready] td"),
    "sweep: three solvers": (
        "antbench/results?name=big&solver=pso&solver=jso&solver=random",
        "#table-wins[data-ready] td",
    ),
    "sweep: also its figures": ("antbench/results?name=big", PLOT),
    "problem, with its curves": ("antbench/problem?name=big&case=soco/f9+D%3D20", PLOT),
    "trial, with its curve": ("antbench/trial?name=big&number=50000", PLOT),
}
REPEATS = 3


@contextmanager
def dashboard(store: Path) -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "antbench", "ui", "--store", str(store)]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    try:
        assert server.stdout
        yield server.stdout.readline().strip().removesuffix("antbench/"), psutil.Process(server.pid)
    finally:
        server.terminate()
        server.wait()


def seconds_until(browser: Any, address: str, selector: str) -> float:
    """In a browser with an empty cache."""
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        started = time.perf_counter()
        page.goto(address, wait_until="commit")
        page.wait_for_selector(selector, state="attached", timeout=120_000)
        return time.perf_counter() - started


def time_pages(browser: Any, store: Path) -> None:
    """Each page is the first of ours that a new server makes. MLflow's is timed just before it."""
    antbench.run(name="big", store=store, quiet=True, **SWEEP)
    experiment = TrackingState.load(Store(store), "big").experiment
    runs = f"#/experiments/{experiment}/runs?workflowType=machine_learning"
    for name, (address, selector) in PAGES.items():
        times = []
        for _ in range(REPEATS):
            with dashboard(store) as (root, _server):
                theirs = seconds_until(browser, root + runs, ".ag-row a[href*='/runs/']")
                ours = [seconds_until(browser, root + address, selector) for _ in range(2)]
            times.append([theirs, *(seconds / theirs for seconds in ours)])
        theirs, first, again = map(statistics.median, zip(*times, strict=True))
        print(f"{name}: {first:.2f} of MLflow's {theirs:.1f} s; again {again:.2f}", flush=True)


def cpu_seconds(processes: list[psutil.Process]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:2])
    return total


def run_beside(browser: Any, folder: Path, *, is_open: bool) -> tuple[float, float]:
    """Returns the sweep's seconds, and the CPU seconds of the server and the browser meanwhile."""
    store = Path(tempfile.mkdtemp(dir=folder))
    antbench.run(name="live", store=store, quiet=True, workers=0, **SWEEP | {"runs": 1})
    with dashboard(store) as (root, _server), browser.new_context() as context:
        if is_open:
            page = context.new_page()
            page.goto(f"{root}antbench/results?name=live")
            page.wait_for_timeout(10_000)
        watching = psutil.Process().children(recursive=True)
        cpu_before, started = cpu_seconds(watching), time.perf_counter()
        antbench.run(name="live", store=store, quiet=True, **SWEEP)
        spent = time.perf_counter() - started, cpu_seconds(watching) - cpu_before
    shutil.rmtree(store)
    return spent


def time_slowdown(browser: Any, folder: Path) -> None:
    ratios, shares = [], []
    for repeat in range(2 * REPEATS):
        order = (False, True) if repeat % 2 else (True, False)
        spent = {is_open: run_beside(browser, folder, is_open=is_open) for is_open in order}
        ratios.append(spent[True][0] / spent[False][0])
        shares.append((spent[True][1] - spent[False][1]) / spent[True][0] / psutil.cpu_count())
        print(f"{spent[False][0]:.1f} s, and {spent[True][0]:.1f} s with an open page", flush=True)
    print(f"With an open page, a sweep takes {statistics.median(ratios):.3f} of its time.")
    print(f"The page takes {statistics.median(shares):.1%} of the machine's CPU time.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        if sys.argv[1:2] != ["slowdown"]:
            time_pages(chromium, Path(*sys.argv[2:3] or [temporary, "store"]).absolute())
        if sys.argv[1:2] != ["pages"]:
            time_slowdown(chromium, Path(temporary))
