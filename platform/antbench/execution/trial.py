"""A trial as the platform handles it: with its seed, its key and its place in a sweep."""

import platform
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import antbench_solvers
import antbench_suites
from antbench._version import __version__
from antbench_solvers.core.solver import Configuration
from antbench_solvers.core.trial import Outcome, prepare, run_trial
from antbench_suites.fingerprint import digest
from antbench_suites.problem import Problem


def trial_seed(sweep_seed: int, problem: Problem, run: int) -> int:
    """The same for every solver, so that runs are paired."""
    return int(digest(f"{sweep_seed} {problem.dim} {problem.instance} {run} {problem.name}"), 16) % 2**31


@dataclass(frozen=True, eq=False)
class Trial:
    configuration: Configuration
    problem: Problem
    run: int
    seed: int
    budget: int
    label: str
    parent: int | None = None  # the entry of the note that it appears under in MLflow

    @cached_property
    def key(self) -> bytes:
        identity = f"{self.configuration.fingerprint} {self.problem.fingerprint} {self.budget} {self.run} {self.seed}"
        return bytes.fromhex(digest(identity))

    @property
    def user_modules(self) -> frozenset[str]:
        return self.configuration.solver.user_modules | getattr(self.problem.model, "modules", frozenset[str]())

    def prepare(self) -> None:
        prepare(self.configuration, self.problem)

    def execute(self) -> Outcome:
        return run_trial(self.configuration, self.problem, self.budget, self.seed)


class Finished(NamedTuple):
    trial: Trial
    outcome: Outcome
    node: str


@cache
def versions() -> dict[str, str]:
    """What must agree between the driver and its workers."""
    roots = [Path(package.__path__[0]) for package in (antbench_solvers, antbench_suites)]
    code = digest(*(path.read_text(encoding="utf-8") for root in roots for path in sorted(root.rglob("*.py"))))
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "scipy", "cma", "nlopt")}
    return {"antbench": __version__, "code": code[:12], "python": platform.python_version(), **libraries}


def version_mismatch(theirs: dict[str, str]) -> str:
    ours = versions()
    return ", ".join(
        f"{name} {theirs.get(name)} against {ours[name]}" for name in ours if theirs.get(name) != ours[name]
    )
