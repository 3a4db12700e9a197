"""The 25 functions of Suganthan et al. (2005)."""

import math

import numpy as np

from antbench_suites.compiling import Vector
from antbench_suites.continuous.cec2005_data import Data, data_for
from antbench_suites.continuous.functions import (
    ACKLEY,
    GRIEWANK,
    RASTRIGIN,
    ROSENBROCK,
    SCHWEFEL_12,
    SCHWEFEL_221,
    SPHERE,
    WEIERSTRASS,
)
from antbench_suites.continuous.functions import GRIEWANK_OF_ROSENBROCK as F8F2
from antbench_suites.continuous.functions import SCAFFER_F6 as SCAFFER
from antbench_suites.continuous.kernels import component, composition_model, shifted_model, trigonometric_model
from antbench_suites.model import CompiledModel
from antbench_suites.problem import Problem
from antbench_suites.suite import Suite
from antbench_suites.variables import reals

# number: base, low, high, bias
_SINGLE = {
    1: (SPHERE, -100, 100, -450), 2: (SCHWEFEL_12, -100, 100, -450), 3: (SPHERE, -100, 100, -450),
    4: (SCHWEFEL_12, -100, 100, -450), 5: (SCHWEFEL_221, -100, 100, -310), 6: (ROSENBROCK, -100, 100, 390),
    7: (GRIEWANK, 0, 600, -180), 8: (ACKLEY, -32, 32, -140), 9: (RASTRIGIN, -5, 5, -330),
    10: (RASTRIGIN, -5, 5, -330), 11: (WEIERSTRASS, -0.5, 0.5, 90), 12: (SPHERE, -math.pi, math.pi, -460),
    13: (F8F2, -3, 1, -130), 14: (SCAFFER, -100, 100, -300),
}  # fmt: skip
_ROTATED = {3, 7, 8, 10, 11, 14, *range(16, 26)}

# first function of the set: bases, sigmas, stretches, bias
_SETS = {
    15: (np.repeat([RASTRIGIN, WEIERSTRASS, GRIEWANK, ACKLEY, SPHERE], 2), [1] * 10,
         [1, 1, 10, 10, 5 / 60, 5 / 60, 5 / 32, 5 / 32, 5 / 100, 5 / 100], 120),
    18: (np.repeat([ACKLEY, RASTRIGIN, SPHERE, WEIERSTRASS, GRIEWANK], 2), [1, 2, 1.5, 1.5, 1, 1, 1.5, 1.5, 2, 2],
         [10 / 32, 5 / 32, 2, 1, 10 / 100, 5 / 100, 20, 10, 10 / 60, 5 / 60], 10),
    21: (np.repeat([SCAFFER, RASTRIGIN, F8F2, WEIERSTRASS, GRIEWANK], 2), [1] * 5 + [2] * 5,
         [25 / 100, 5 / 100, 5, 1, 5, 1, 50, 10, 25 / 200, 5 / 200], 360),
    24: (np.array([WEIERSTRASS, SCAFFER, F8F2, ACKLEY, RASTRIGIN, GRIEWANK, SCAFFER, RASTRIGIN, SPHERE, SPHERE]),
         [2] * 10, [10, 5 / 20, 1, 5 / 32, 1, 5 / 100, 5 / 50, 1, 5 / 100, 5 / 100], 260),
}  # fmt: skip


def _elliptic_scales(dim: int) -> Vector:
    """The elliptic function is a sphere after scaling its coordinates by these."""
    return np.geomspace(1.0, 1e3, dim)


def _single(number: int, dim: int, data: Data) -> CompiledModel:
    function, low, high, _ = _SINGLE[number]
    shift = data.shifts(1, *((-600, 0) if number == 7 else (low, high)))[0]
    matrix = data.matrices(1)[0] if number in _ROTATED else None
    if number == 12:
        return trigonometric_model(data.integers("a", 100), data.integers("b", 100), shift)
    if number == 3 and matrix is not None:
        matrix = matrix * _elliptic_scales(dim)
    elif number == 5:
        matrix = data.integers("A", 100).T
        shift[: math.ceil(dim / 4)] = -100
        shift[3 * dim // 4 - 1 :] = 100
    elif number == 8:
        shift[::2] = -32
    return shifted_model(function, shift, matrix, offset=float(number == 13), noise=0.4 * (number == 4))


def _composition(number: int, first: int, dim: int, data: Data) -> CompiledModel:
    bases = _SETS[first][0]
    sigmas, stretches = np.array(_SETS[first][1:3], dtype=float)
    shifts = data.shifts(10, -5, 5)
    matrices = data.matrices(10) if number in _ROTATED else [np.eye(dim)] * 10
    if first == 18:
        shifts[9] = 0
    if number == 19:
        sigmas[0], stretches[0] = 0.1, 0.5 / 32
    if number == 20:
        shifts[0, 1::2] = 5
    if first == 24:
        matrices[8] = matrices[8] * _elliptic_scales(dim)
    components = [
        component(
            int(bases[k]),
            sigmas[k],
            rounded=first == 24 and k in (6, 7),
            noise=0.1 * (first == 24 and k == 9),
            shift=shifts[k],
            matrix=matrices[k] / stretches[k],
        )
        for k in range(10)
    ]
    return composition_model(components, dim, noise=0.2 * (number == 17), rounded=number == 23)


def _build(name: str, dim: int, instance: int) -> Problem:
    number = int(name[1:])
    data = data_for(number, dim, instance)
    if number in _SINGLE:
        model = _single(number, dim, data)
        _, low, high, bias = _SINGLE[number]
    else:
        first = max(start for start in _SETS if start <= number)
        model = _composition(number, first, dim, data)
        low, high, bias = (2 if number == 25 else -5), 5, _SETS[first][3]
    return Problem(
        name=f"cec2005/{name}",
        variables=reals(dim, low, high),
        model=model,
        budget=10_000 * dim,
        optimum=float(bias),
        bias=float(bias),
        source="Suganthan et al. (2005)",
        threshold=1e-8,
        stop_at_threshold=True,
        noisy=number in (4, 17, 24, 25),
        bounded=number not in (7, 25),
        instance=instance,
        properties={
            "separable": number in (1, 9),
            "rotated": number in _ROTATED,
            "multimodal": number > 5,
            "hybrid": number >= 15,
        },
        note=data.note,
    )


SUITES = [
    Suite(
        name="cec2005",
        summary="Real-parameter functions of Suganthan et al. (2005)",
        problems=[f"f{number}" for number in range(1, 26)],
        build=_build,
        dims=range(2, 501),
        default_dim=10,
    )
]
