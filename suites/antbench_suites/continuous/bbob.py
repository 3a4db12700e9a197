"""The 24 noiseless BBOB functions (Hansen et al. 2009), through the optional `ioh` package."""

from dataclasses import dataclass
from functools import lru_cache
from importlib import metadata
from typing import Any

from antbench_core.compiling import Vector
from antbench_core.errors import InputError
from antbench_suites.problems.model import PythonModel
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.suite import Suite
from antbench_suites.problems.variables import reals


@lru_cache(maxsize=64)
def _ioh_problem(number: int, instance: int, dim: int) -> Any:
    try:
        import ioh
    except ImportError:
        raise InputError(
            "the bbob suite needs the ioh package: install antbench with its [bbob] extra."
        ) from None
    return ioh.get_problem(
        number, instance=instance, dimension=dim, problem_class=ioh.ProblemClass.BBOB
    )


@dataclass(frozen=True)
class _Function:
    """Stands in for the ioh object, which cannot be pickled."""

    number: int
    instance: int
    dim: int

    def __call__(self, x: Vector) -> object:
        return _ioh_problem(self.number, self.instance, self.dim)(x)


def _build(name: str, dim: int, instance: int) -> Problem:
    number = int(name[1:])
    optimum = float(_ioh_problem(number, instance, dim).optimum.y)
    return Problem(
        name=f"bbob/{name}",
        variables=reals(dim, -5, 5),
        model=PythonModel(
            [_Function(number, instance, dim)], basis={"ioh version": metadata.version("ioh")}
        ),
        budget=10_000 * dim,
        optimum=optimum,
        source="ioh",
        stop_at_threshold=True,
        instance=instance,
        properties={"separable": number <= 5, "multimodal": number in (3, 4) or number >= 15},
    )


SUITES = [
    Suite(
        name="bbob",
        revision=1,
        summary="Noiseless BBOB functions (Hansen et al. 2009); needs the bbob extra",
        problems=[f"f{number}" for number in range(1, 25)],
        build=_build,
        dims=range(2, 641),
        default_dim=10,
        default_instances=(1,),
    )
]
