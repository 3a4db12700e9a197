"""Compiles a solver's code on a second core, while the first compiles what it needs sooner.

python -m antbench.execution.precompile MODULE:NAME...
"""

import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from antbench.console import listed, say
from antbench.execution.environment import usable_cores
from antbench_core.compiling import Entry, before_compiling, import_member, load_entries
from antbench_solvers.interface.solver import Solver
from antbench_suites.problems.problem import Problem

# On most problems, auto never comes to these.
_SELDOM_NEEDED = ("antbench_solvers.ants.", "antbench_solvers.local.knapsack")


def uncompiled(solver: Solver, problem: Problem) -> list[Entry[..., Any]]:
    return [entry for entry in solver.entries(problem) if not entry.is_compiled]


def compiling_notice(solvers: Iterable[Solver]) -> str:
    names = {"the evaluator" if solver.is_a_program else solver.name: None for solver in solvers}
    name = listed(names, 5)
    return f"Compiling {name} for this machine. That takes some seconds, and is kept for next time."


def _start_helper(entries: list[Entry[..., Any]], stack: ExitStack) -> None:
    names = [f"{entry.function.__module__}:{entry.function.__name__}" for entry in entries]
    helper = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *names],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    stack.callback(helper.wait)
    stack.callback(helper.kill)  # numba writes its files whole or not at all


@contextmanager
def precompiling(solver: Solver, problem: Problem) -> Iterator[None]:
    """Starts the helper when the run first has to compile.

    What the run does not need is not awaited.
    """

    def begin(first: Entry[..., Any]) -> None:
        before_compiling.set(None)
        say(compiling_notice([solver]))
        others = [entry for entry in uncompiled(solver, problem) if entry is not first]
        others.sort(key=lambda entry: entry.function.__module__.startswith(_SELDOM_NEEDED))
        if others and solver.built_in and usable_cores() > 1:
            _start_helper(others, stack)

    with ExitStack() as stack:
        stack.callback(before_compiling.reset, before_compiling.set(begin))
        yield


if __name__ == "__main__":
    load_entries(import_member(*name.split(":")) for name in sys.argv[1:])
