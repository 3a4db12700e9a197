"""What it costs to run programs, and how steady a budget in CPU seconds is under load.

python benchmarks/programs.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, chdir
from pathlib import Path

import antbench
import antbench.benchmark.sweep

ROUNDS = 7
EVALUATIONS = 30_000
FEW, MANY = 50, 450  # trials
DIM = 10
EXAMPLE = Path(__file__).parents[1] / "examples/programs/de.c"
# It computes and formats nothing, so all that is timed is the pipe and the other side.
ECHO = r"""
#include <stdio.h>
int main(void) {
    char line[4096];
    for (int i = 0; i < 3; i++) fgets(line, sizeof line, stdin);
    do {
        for (int j = 0; j < 10; j++) fputs("1.2345678901234567 ", stdout);
        puts("");
        fflush(stdout);
    } while (fgets(line, sizeof line, stdin));
}
"""
RUNNER = '#include <stdio.h>\nint main(void) { puts("cost = 1"); }\n'


def build(name: str, source: str) -> None:
    subprocess.run(
        ["cc", "-O2", "-w", "-o", name, "-x", "c", "-"], input=source.encode(), check=True
    )


def seconds_of(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def spread(values: list[float], unit: str = "") -> str:
    return f"{statistics.median(values):.2f}{unit} ({min(values):.2f} to {max(values):.2f})"


def bare_round_trips(program: str) -> None:
    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin and process.stdout
        writing, reading = process.stdin.fileno(), process.stdout.fileno()
        os.write(writing, f"{DIM} {EVALUATIONS} 1\n{'-5 ' * DIM}\n{'5 ' * DIM}\n".encode())
        for _ in range(EVALUATIONS):
            os.read(reading, 4096)
            os.write(writing, b"1.2345678901234567 1.2345678901234567\n")


def through_the_protocol(program: str) -> None:
    antbench.solve("soco/f3", dim=DIM, solver=program, budget=EVALUATIONS, quiet=True)


def protocol() -> None:
    for program in ("./echo", "./de"):
        through_the_protocol(program)
        pairs = [
            (seconds_of(through_the_protocol, program), seconds_of(bare_round_trips, program))
            for _ in range(ROUNDS)
        ]
        bare = 1e6 * statistics.median(bare for _, bare in pairs) / EVALUATIONS
        ratios = [ours / bare for ours, bare in pairs]
        print(
            f"An evaluation of {program} over a bare round trip of {bare:.0f} µs: {spread(ratios)}"
        )


def sweep(trials: int, workers: int) -> None:
    with tempfile.TemporaryDirectory() as store:
        antbench.run(
            runners={"a": ["./runner", "{instance}", "{seed}", "{cutoff}"]},
            instances="instances",
            cutoff=10,
            memory_limit="1GB",
            runs=trials // FEW,
            store=store,
            workers=workers,
            tracking="none",
            quiet=True,
        )


def direct(trials: int) -> None:
    for _ in range(trials):
        subprocess.run(["./runner", "instances/0", "1", "10"], capture_output=True)


def runners() -> None:
    """The difference of two sweeps leaves out the start. The report is made once for a sweep."""
    antbench.benchmark.sweep.publish_summary = lambda *_: None
    Path("instances").mkdir()
    for number in range(FEW):
        Path(f"instances/{number}").write_text(str(number))
    for workers in (0, 1):
        sweep(FEW, workers)
        extras = []
        for _ in range(ROUNDS):
            ours = seconds_of(sweep, MANY, workers) - seconds_of(sweep, FEW, workers)
            extras.append(1e3 * (ours - seconds_of(direct, MANY - FEW)) / (MANY - FEW))
        print(f"A runner's trial with {workers} workers, beyond its start: {spread(extras, ' ms')}")


def evaluations_in_a_second(solver: str, *, is_crowded: bool) -> int:
    with ExitStack() as stack:
        for _ in range(2 * len(os.sched_getaffinity(0)) * is_crowded):
            busy = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(busy.kill)
        return antbench.solve("cec2005/f14", dim=DIM, solver=solver, budget="1s", quiet=True).nfev


def under_load() -> None:
    for solver in ("random", "l-shade", "auto", "cma-es", "./de"):
        ratios = [
            evaluations_in_a_second(solver, is_crowded=True)
            / evaluations_in_a_second(solver, is_crowded=False)
            for _ in range(5)
        ]
        print(f"The evaluations of {solver} under load, over those without: {spread(ratios)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, source in {"echo": ECHO, "runner": RUNNER, "de": EXAMPLE.read_text()}.items():
            build(name, source)
        protocol()
        runners()
        under_load()
