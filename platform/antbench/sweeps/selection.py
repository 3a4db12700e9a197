"""From a request's suites, problems, dimensions and instances to a list of problems."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from antbench.options.workload import Workload
from antbench_core import limits
from antbench_core.errors import InputError
from antbench_suites.catalog import Family, find_problem, find_suite, fixed_family
from antbench_suites.problems.problem import Problem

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

    def __iter__(self) -> Iterator[Problem]:
        return map(self.__getitem__, range(len(self)))


def find_families(suites: Iterable[object], problems: Iterable[object] = ()) -> list[Family]:
    families = [family for suite in suites for family in find_suite(str(suite))]
    for item in problems:
        families.append(
            fixed_family(item.for_trials())
            if isinstance(item, Problem)
            else find_problem(str(item))
        )
    distinct: dict[str, Family] = {}
    for family in families:
        twin = distinct.setdefault(family.name, family)
        may_differ = twin is not family and family.dims is None
        if may_differ and twin.get().fingerprint != family.get().fingerprint:
            raise InputError(
                f"two different problems are named {family.name!r}. Give each its own name."
            )
    return list(distinct.values())


def requested_families(request: Workload) -> list[Family]:
    if not request.suites and not request.problems:
        raise InputError("name at least one --suite or --problem. `antbench list` shows them.")
    return find_families(request.suites, request.problems)


def expand_families(
    families: Sequence[Family], dims: Sequence[int], instances: Sequence[int] | None
) -> ProblemList:
    """Problems of fixed size take no notice of dimensions and instances."""
    members: list[tuple[Family, int | None, int | None]] = []
    for family in families:
        if family.dims is None:
            members.append((family, None, None))
            continue
        sizes = list(dict.fromkeys(dims)) or [family.default_dim]
        numbers = instances or family.default_instances
        total = len(members) + len(sizes) * len(numbers)
        limits.check_limit(total, limits.PROBLEMS, "the number of problems")
        members += [(family, dim, instance) for dim in sizes for instance in numbers]
    return ProblemList(members)


def default_name(request: Workload) -> str:
    """After what the work runs on."""
    parts = []
    for item in (*request.suites, *request.problems):
        name = item.name if isinstance(item, Problem) else str(item)
        parts.append(Path(name).stem if Path(name[:200]).exists() else name.replace("/", "-"))
    return "+".join(parts)[:150]
