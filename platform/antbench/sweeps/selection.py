"""Which problems a sweep or a tuning job runs on: the keys that their files share."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import Field

from antbench_suites import limits
from antbench_suites.catalog import SUITES, Family, find_problem, find_suite, fixed_family
from antbench_suites.errors import InputError, located
from antbench_suites.files.numbers import parse_budget, parse_instances
from antbench_suites.files.settings import Count, Natural, Settings, Several, read_toml
from antbench_suites.files.user_code import REFERENCE
from antbench_suites.problem import Problem

_KEPT_PROBLEMS = 256


@dataclass
class ProblemList:
    """Problems that are built when they are needed: a long list would not fit in memory."""

    members: list[tuple[Family, int | None, int | None]]
    _built: dict[int, Problem] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, index: int) -> Problem:
        family, dim, instance = self.members[index]
        problem = self._built.get(index) or family.get(dim, instance)
        if len(self._built) < _KEPT_PROBLEMS:
            self._built[index] = problem
        return problem

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))


def find_families(suites: Iterable[object], problems: Iterable[object]) -> list[Family]:
    families = [family for suite in suites for family in find_suite(str(suite))]
    families += [fixed_family(item) if isinstance(item, Problem) else find_problem(str(item)) for item in problems]
    distinct: dict[str, Family] = {}
    for family in families:
        twin = distinct.setdefault(family.name, family)
        if twin is not family and family.dims is None and twin.get().fingerprint != family.get().fingerprint:
            raise InputError(f"two different problems are named {family.name!r}. Give each its own name.")
    return list(distinct.values())


def list_problems(families: Sequence[Family], dims: Sequence[int], instances: Sequence[int] | None) -> ProblemList:
    """Problems of fixed size take no notice of dimensions and instances."""
    members: list[tuple[Family, int | None, int | None]] = []
    for family in families:
        if family.dims is None:
            members.append((family, None, None))
            continue
        sizes, numbers = list(dict.fromkeys(dims)) or [family.default_dim], instances or family.default_instances
        limits.check_limit(len(members) + len(sizes) * len(numbers), limits.PROBLEMS, "the number of problems")
        members += [(family, dim, instance) for dim in sizes for instance in numbers]
    return ProblemList(members)


def _relative_to(folder: Path, value: Any) -> Any:
    """A path in a file is relative to that file."""
    if isinstance(value, list):
        return [_relative_to(folder, item) for item in value]
    if isinstance(value, dict):
        return {
            _relative_to(folder, key): _relative_to(folder, item) if key.lower() == "name" else item
            for key, item in value.items()
        }
    if not isinstance(value, str) or value in SUITES:
        return value
    is_path = REFERENCE.match(value) or value.lower().endswith(".toml") or (folder / value[:200]).is_dir()
    return str(folder / value) if is_path else value


class Selection(Settings):
    name: str | None = None
    suites: Several[Any] = Field(default_factory=list)
    problems: Several[Any] = Field(default_factory=list)
    dims: Several[Count] = Field(default_factory=list)
    instances: Any = None
    budget: Any = None
    seed: Natural = 0
    synonyms: ClassVar = {"suite": "suites", "problem": "problems", "dim": "dims", "instance": "instances"}
    path_keys: ClassVar[tuple[str, ...]] = ("suites", "problems", "solvers", "solver", "test_suites")

    @classmethod
    def gather(cls, file: str | Path | None, **flags: Any) -> Self:
        """Flags override the file."""
        given: dict[str, Any] = {}
        if file is not None:
            given = read_toml(Path(file))
            with located(file):
                given = cls.canonical(given)
                cls.checked(given)
            given |= {key: _relative_to(Path(file).parent, given[key]) for key in cls.path_keys if key in given}
            given.setdefault("name", Path(file).stem)
        return cls.checked(given | {key: value for key, value in flags.items() if value is not None})

    def families(self) -> list[Family]:
        if not self.suites and not self.problems:
            raise InputError("name at least one --suite or --problem. `antbench list` shows them.")
        return find_families(self.suites, self.problems)

    def instance_numbers(self) -> list[int] | None:
        with located("instances"):
            return None if self.instances is None else parse_instances(self.instances)

    def budget_for(self, problem: Problem) -> int:
        with located("budget"):
            return problem.budget if self.budget is None else parse_budget(self.budget, problem.dim)

    def subject(self) -> str:
        """A default name: what the work runs on."""
        names = [item.name if isinstance(item, Problem) else str(item) for item in (*self.suites, *self.problems)]
        plain = [Path(name).stem if Path(name[:200]).exists() else name.replace("/", "-") for name in names]
        return "+".join(plain)[:150]

    def flags(self) -> list[str]:
        """The command-line form of these keys."""
        pairs = [("--suite", suite) for suite in self.suites] + [("--problem", problem) for problem in self.problems]
        numbers = self.instance_numbers()
        listed = numbers and ",".join(map(str, numbers))
        if numbers and len(numbers) > 1 and numbers == list(range(numbers[0], numbers[-1] + 1)):
            listed = f"{numbers[0]}-{numbers[-1]}"
        pairs += [("--dim", dim) for dim in self.dims] + [
            ("--instances", listed),
            ("--budget", self.budget),
            ("--seed", self.seed),
        ]
        return [f"{flag} {shlex.quote(str(value))}" for flag, value in pairs if value is not None]
