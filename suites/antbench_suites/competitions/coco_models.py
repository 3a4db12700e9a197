"""The kernels of COCO's problems."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from antbench_core.arrays import Vector
from antbench_core.compiling import lean_entry, step
from antbench_suites.competitions.coco_library import (
    CocoProblem,
    address_of,
    call_c,
    first_normal_draw,
)
from antbench_suites.problems.library import Library
from antbench_suites.problems.model import BasicModel, Binding, pack

# The places in a kernel's data. A float holds an address exactly.
_PROBLEM, _OBJECTIVE, _CONSTRAINTS, _RESET, _OPTIMUM, _FIRST_FACTOR, _KIND, _STRENGTH = range(8)

GAUSSIAN, UNIFORM, CAUCHY = range(3)
MODERATE = 0.01
SEVERE = 1.0
_NOISELESS_BELOW = 1e-8  # an error
_NOISE_FLOOR = 1.01e-8  # added to a noisy error, so that no draw passes for a success


@lean_entry
def _kernel(x: Vector, data: Vector, work: Vector, out: Vector) -> None:
    problem = np.uint64(data[_PROBLEM])
    call_c(int(data[_OBJECTIVE]), (problem, x.ctypes.data, out.ctypes.data))  # type: ignore[arg-type]
    if data[_CONSTRAINTS]:
        call_c(int(data[_CONSTRAINTS]), (problem, x.ctypes.data, out[1:].ctypes.data))  # type: ignore[arg-type]


@step
def _true_error(x: Vector, data: Vector, out: Vector) -> float:
    """COCO tells no value without noise. But with its seeds reset, the noise is a known factor."""
    call_c(int(data[_RESET]), ())
    call_c(int(data[_OBJECTIVE]), (np.uint64(data[_PROBLEM]), x.ctypes.data, out.ctypes.data))  # type: ignore[arg-type]
    return max(0.0, float(out[0] - data[_OPTIMUM] - _NOISE_FLOOR) / float(data[_FIRST_FACTOR]))


@step
def _uniform_from(normal: float, stream: int) -> float:
    """In (0, 1). The evaluator gives one draw, so further ones are hashed from its bits."""
    bits = np.float64(normal).view(np.uint64) + np.uint64(stream) * np.uint64(0x9E3779B97F4A7C15)
    for factor in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):  # the last stage of MurmurHash3
        bits = (bits ^ (bits >> np.uint64(33))) * np.uint64(factor)
    return (float(bits >> np.uint64(12)) + 0.5) / 2.0**52


@step
def _with_noise(error: float, kind: int, strength: float, dim: int, normal: float) -> float:
    """The three models of Hansen et al. (2009)."""
    if kind == GAUSSIAN:
        return error * math.exp(strength * normal)
    first = _uniform_from(normal, 1)
    second = _uniform_from(normal, 2)
    if kind == UNIFORM:
        alpha = strength * (0.49 + 1 / dim)
        return float(error * first**strength * max(1.0, (1e9 / error) ** (alpha * second)))
    is_outlier = first < (0.2 if strength == SEVERE else 0.05)
    cauchy = math.tan(math.pi * (second - 0.5)) if is_outlier else 0.0
    return error + strength * max(0.0, 1000 + cauchy)


@lean_entry
def _noisy_kernel(x: Vector, data: Vector, work: Vector, out: Vector) -> None:
    error = _true_error(x, data, out)
    normal = work[-1]  # 0 if the noise is off
    if normal != 0 and error >= _NOISELESS_BELOW:
        error = _with_noise(error, int(data[_KIND]), data[_STRENGTH], x.size, normal) + _NOISE_FLOOR
    out[0] = data[_OPTIMUM] + error


coco_problem = lru_cache(maxsize=64)(CocoProblem)


class Noise(NamedTuple):
    kind: int
    strength: float


@dataclass(frozen=True, eq=False, kw_only=True)
class CocoModel(BasicModel):
    """With `noise`, the `function` is the one that has Gaussian noise of that strength."""

    library: Library
    suite: str
    function: int
    instance: int
    noise: Noise | None = None

    @property
    def key_inputs(self) -> dict[str, str]:
        return self.library.key_inputs

    def bind(self, dim: int, objectives: int, constraints: int) -> Binding:
        self.library.check_here()
        problem = coco_problem(self.suite, self.function, dim, self.instance)
        calls = ("coco_evaluate_function", "coco_evaluate_constraint", "coco_reset_seeds")
        data = pack(problem.address, *map(address_of, calls))
        if not constraints:
            data[_CONSTRAINTS] = 0
        if self.noise:
            first_factor = math.exp(self.noise.strength * first_normal_draw())
            data = pack(data, problem.optimum, first_factor, *self.noise)
        return Binding(
            kernel=_noisy_kernel if self.noise else _kernel,
            data=data,
            constraint_data=data,
            work=np.zeros(1),
            out=np.zeros(objectives + constraints),
            alive=(problem,),
        )
