"""What a suite is: named problems, built on demand for a dimension and an instance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from antbench_suites.compiling import Matrix
from antbench_suites.fingerprint import digest
from antbench_suites.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Suite:
    name: str
    summary: str
    problems: Sequence[str]
    build: Callable[..., Problem]  # build(name), with dim= and instance= if the suite is scalable, and any options
    dims: range | None = None  # None: fixed sizes, one instance
    default_dim: int = 0
    default_instances: Sequence[int] = (0,)
    options: Mapping[str, range] = field(default_factory=dict)


def instance_rng(*identity: str | int) -> np.random.Generator:
    return np.random.default_rng(int(digest(*identity), 16))


def random_rotation(rng: np.random.Generator, dim: int, condition: float = 1.0) -> Matrix:
    """A random orthogonal matrix or, for a condition number above 1, two of them around a stretch."""
    q, r = np.linalg.qr(rng.standard_normal((dim, dim)))
    rotation: Matrix = q * np.sign(np.diag(r))
    if condition > 1:
        rotation = (rotation * np.geomspace(1, condition, dim)) @ random_rotation(rng, dim)
    return rotation
