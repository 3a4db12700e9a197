"""Finds suites and problems by name or path."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_count
from antbench_core.names import match_name
from antbench_suites import morpso
from antbench_suites.continuous import bbob, cec2005, classic, mixed, soco
from antbench_suites.engineering import suite as engineering
from antbench_suites.fre import suites as fre
from antbench_suites.problem_files.definition import load_problem
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.suite import Suite

SUITE_MODULES = (fre, soco, cec2005, classic, bbob, mixed, engineering, morpso)
SUITES = {suite.name: suite for module in SUITE_MODULES for suite in module.SUITES}


@dataclass(frozen=True)
class Family:
    """One problem, at every dimension and instance that it has."""

    name: str
    build: Callable[..., Problem]
    dims: range | None = None
    default_dim: int = 0
    default_instances: Sequence[int] = (0,)

    def get(self, dim: int | None = None, instance: int | None = None) -> Problem:
        """A problem of fixed size ignores both."""
        if self.dims is None:
            return self.build()
        dim = self.default_dim if dim is None else dim
        if dim not in self.dims:
            raise InputError(
                f"{self.name} takes a dimension from {self.dims[0]} to {self.dims[-1]:,}, "
                f"not {dim:,}."
            )
        return self.build(
            dim=dim, instance=self.default_instances[0] if instance is None else instance
        )


def fixed_family(problem: Problem) -> Family:
    return Family(problem.name, lambda: problem)


def _family(suite: Suite, name: str, options: str) -> Family:
    settings = {}
    for setting in filter(None, options.split(",")):
        key, _, text = setting.partition("=")
        key = match_name(key, suite.options, f"option of {suite.name}")
        with located(key):
            settings[key] = parse_count(text, suite.options[key][0], suite.options[key][-1])
    build = partial(suite.problem, name, **settings)
    return Family(
        f"{suite.name}/{name}", build, suite.dims, suite.default_dim, suite.default_instances
    )


def is_problem_file(name: str) -> bool:
    return name.lower().endswith(".toml") or Path(name[:4096]).is_file()


def find_problem(name: str) -> Family:
    """`suite/name`, optionally followed by `:option=value`, or a problem file."""
    if is_problem_file(name):
        return fixed_family(load_problem(Path(name)))
    plain, _, options = name.partition(":")
    suite_name, slash, member = plain.partition("/")
    if not slash:
        known = [
            f"{suite.name}/{problem}" for suite in SUITES.values() for problem in suite.problems
        ]
        match_name(plain, known, "problem (write suite/name, or give a problem file)")
    suite = SUITES[match_name(suite_name, SUITES, "suite")]
    return _family(suite, match_name(member, suite.problems, f"problem of {suite.name}"), options)


def is_suite_folder(name: str) -> bool:
    return name not in SUITES and Path(name).is_dir()


def find_suite(name: str) -> list[Family]:
    """A suite's name, optionally followed by `:option=value`, or a folder of problem files."""
    if is_suite_folder(name):
        files = sorted(path for path in Path(name).iterdir() if path.suffix.lower() == ".toml")
        if not files:
            raise InputError(f"{name}: this folder holds no .toml problem files.")
        return [fixed_family(load_problem(path)) for path in files]
    plain, _, options = name.partition(":")
    suite = SUITES[match_name(plain, SUITES, "suite")]
    return [_family(suite, member, options) for member in suite.problems]


def get_problem(
    name: str | Path, *, dim: int | None = None, instance: int | None = None
) -> Problem:
    """Looks up a problem.

    Args:
        name: `suite/name`, or the path of a problem file.
        dim: The dimension of a scalable problem. Default: the suite's own.
        instance: The instance of a scalable problem; 0 is the published one.

    Raises:
        InputError: There is no such problem, or not at that dimension.

    >>> antbench.get_problem("cec2005/f3", dim=50).budget
    500000
    """
    family = find_problem(str(name))
    with located("instance"):
        instance = None if instance is None else parse_count(instance, 0)
    problem = family.get(dim, instance)
    if dim not in (None, problem.dim) or instance not in (None, problem.instance):
        raise InputError(
            f"{problem.name} has {problem.dim} variables and one instance; "
            "leave out dim and instance."
        )
    return problem
