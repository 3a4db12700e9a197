"""From a request's suites, problems, dimensions and instances to a list of problems."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from antbench.config.sweep import ProblemSelection
from antbench.console import listed, say
from antbench_core import limits
from antbench_core.errors import InputError
from antbench_core.user_code.files import REFERENCE
from antbench_suites.catalog import SuiteLike, find_problem, find_suite, get_suite
from antbench_suites.external.conversion import is_external, problem_from
from antbench_suites.problems.family import Family, fixed_family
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

    def family_at(self, index: int) -> Family:
        return self.members[index][0]

    @property
    def references(self) -> dict[str, str]:
        """Maps the name of each problem that a command can name to the word for it."""
        return {family.name: family.reference for family, _, _ in self.members if family.reference}

    def __iter__(self) -> Iterator[Problem]:
        return map(self.__getitem__, range(len(self)))


def _reference(family: Family, suite: SuiteLike) -> str:
    """Returns how a command names a problem of that suite, or "" if none can."""
    if not isinstance(suite, str | Path):
        return ""
    if family.reference:  # a file in a folder
        return family.reference
    if REFERENCE.fullmatch(str(suite)):
        return f"{suite}/{family.name.partition('/')[2]}"
    return family.name


def find_families(suites: Iterable[SuiteLike], problems: Iterable[object] = ()) -> list[Family]:
    distinct: dict[object, Family] = {}

    def add(family: Family, key: object) -> None:
        twin = distinct.setdefault(key, family)
        if twin is not family and twin.get().fingerprint != family.get().fingerprint:
            raise InputError(
                f"two different problems are named {family.name!r}. Give each its own name."
            )

    for suite in suites:
        for family in find_suite(suite):
            add(replace(family, reference=_reference(family, suite)), family.name)
    given = [problem_from(item) if is_external(item) else item for item in problems]
    families = [
        fixed_family(item.for_trials())
        if isinstance(item, Problem)
        else replace(find_problem(str(item)), reference=str(item))
        for item in given
    ]
    pairs = list(zip(given, families, strict=True))
    named = {*distinct, *(family.name for item, family in pairs if not isinstance(item, Problem))}
    for item, family in pairs:
        # Objects of one name may be one function's dimensions and instances, as ioh's are.
        if isinstance(item, Problem) and item.name not in named:
            add(family, (item.name, item.dim, item.instance))
        else:
            add(family, family.name)
    return list(distinct.values())


def requested_families(request: ProblemSelection) -> list[Family]:
    if not request.suites and not request.problems:
        raise InputError("name at least one --suite or --problem. `antbench list` shows them.")
    return as_requested(find_families(request.suites, request.problems), request)


def _with_front(build: Callable[..., Problem], **size: int) -> Problem:
    return build(**size).with_front()


def as_requested(families: list[Family], request: ProblemSelection) -> list[Family]:
    """Applies `front`, and refuses it or an `indicator` if it would have no effect."""
    if request.front:
        families = [replace(item, build=partial(_with_front, item.build)) for item in families]
    if request.front or request.indicator:
        problems = expand_families(families, request.dims, None)
        if not any(problem.keeps_front for problem in problems):
            flag = "--front" if request.front else "--indicator"
            needs = "" if request.front else ", and on a problem of your own also --front"
            raise InputError(f"{flag} needs a problem with several objectives{needs}.")
    return families


def combines_objectives(name: str, objectives: int) -> bool:
    """Whether a user should be told of it, for a problem that keeps no front."""
    return objectives > 1 and not name.startswith("morpso/minimax")  # whose names say so


def combined_warning(names: Collection[str]) -> str:
    return (
        f"the objectives of {listed(list(names), 3)} are combined into one minimax value, and each "
        "solver minimises only that. For Pareto fronts, add --front (in Python, front=True)."
    )


def by_product_warning(solvers: Collection[str]) -> str:
    return (
        f"the fronts of {listed(list(solvers), 4)} are by-products. Such a solver aims at one "
        "compromise between the objectives, and does not try to cover the front."
    )


def warn_of_combined(problems: Iterable[Problem]) -> None:
    names = {
        problem.name: None
        for problem in problems
        if not problem.keeps_front and combines_objectives(problem.name, len(problem.maximize))
    }
    if names:
        say(f"Warning: {combined_warning(names)}")


def expand_families(
    families: Sequence[Family],
    dims: Sequence[int],
    instances: Sequence[int] | None,
    *,
    where_possible: bool = False,
) -> ProblemList:
    """A problem of fixed size takes no notice of dimensions, and a fixed one none of instances.

    With `where_possible`, neither does any other that has only one instance.
    """
    members: list[tuple[Family, int | None, int | None]] = []
    for family in families:
        if family.is_fixed:
            members.append((family, None, None))
            continue
        sizes = (family.dims and list(dict.fromkeys(dims))) or [family.default_dim]
        keeps_its_own = not instances or (where_possible and not family.has_instances)
        numbers = family.default_instances if keeps_its_own else instances or ()
        total = len(members) + len(sizes) * len(numbers)
        limits.check_limit(total, limits.PROBLEMS, "the number of problems")
        members += [(family, dim, instance) for dim in sizes for instance in numbers]
    return ProblemList(members)


def _name_of(item: Any) -> str:
    if isinstance(item, str | Path):
        reference = REFERENCE.match(str(item))
        return str(item)[reference.start("name") :] if reference else str(item)
    if isinstance(item, Problem):
        return item.name
    return problem_from(item).name if is_external(item) else get_suite(item).name


def default_name(request: ProblemSelection) -> str:
    """After what the work runs on."""
    parts = []
    for item in (*request.suites, *request.problems):
        name = _name_of(item)
        parts.append(Path(name).stem if Path(name[:200]).exists() else name.replace("/", "-"))
    return "+".join(parts)[:150]
