"""The compiled objectives of the continuous and mixed suites. A problem is data for one of these."""

import math
from collections.abc import Sequence

import numpy as np

from antbench_suites.compiling import Matrix, Vector, lean_entry, step
from antbench_suites.continuous.functions import base_value, sine_of_half_turns, transform
from antbench_suites.model import CompiledModel, pack

COMPONENTS = 10


def _work(dim: int) -> Vector:
    return np.zeros(5 * dim + COMPONENTS)


def shifted_model(
    base: int, shift: Vector, matrix: Matrix | None = None, *, offset: float = 0.0, noise: float = 0.0
) -> CompiledModel:
    """base((x - shift) matrix + offset) * (1 + noise |N|)."""
    return CompiledModel(
        _shifted, pack(base, offset, noise, shift, [] if matrix is None else matrix), _work(shift.size)
    )


@lean_entry
def _shifted(x: Vector, data: Vector, work: Vector, out: Vector) -> None:
    n = x.size
    z = work[:n]
    transform(x, data[3 : 3 + n], data[3 + n :], z)
    if data[1] != 0:
        for i in range(n):
            z[i] += data[1]
    out[0] = base_value(int(data[0]), z, work[n:]) * (1 + data[2] * abs(work[-1]))


def hybrid_model(bases: tuple[int, int], first: Sequence[int], second: Sequence[int], shift: Vector) -> CompiledModel:
    """One base on some coordinates of x - shift, plus another on the rest."""
    return CompiledModel(_hybrid, pack(bases, len(first), first, second, shift), _work(shift.size))


@lean_entry
def _hybrid(x: Vector, data: Vector, work: Vector, out: Vector) -> None:
    n, split = x.size, int(data[2])
    for position in range(n):
        i = int(data[3 + position])
        work[position] = x[i] - data[3 + n + i]
    out[0] = base_value(int(data[0]), work[:split], work[n:]) + base_value(int(data[1]), work[split:n], work[n:])


def trigonometric_model(a: Matrix, b: Matrix, optimum: Vector) -> CompiledModel:
    """Schwefel 2.13: |a (sin x - sin o) + b (cos x - cos o)|^2."""
    return CompiledModel(_trigonometric, pack(optimum, a.T, b.T, np.zeros(optimum.size)), _work(optimum.size))


@lean_entry
def _trigonometric(x: Vector, data: Vector, work: Vector, out: Vector) -> None:
    n = x.size
    sines, cosines, first, second = work[:n], work[n : 2 * n], work[2 * n : 3 * n], work[3 * n : 4 * n]
    for i in range(n):  # the differences as products, which are exactly 0 at the optimum
        mean = (x[i] + data[i]) / (2 * math.pi)
        chord = 2 * _sin_pi((x[i] - data[i]) / (2 * math.pi))
        sines[i], cosines[i] = chord * _sin_pi(mean + 0.5), -chord * _sin_pi(mean)
    zeros = data[n + 2 * n * n :]
    transform(sines, zeros, data[n : n + n * n], first)
    transform(cosines, zeros, data[n + n * n : n + 2 * n * n], second)
    total = 0.0
    for i in range(n):
        total += (first[i] + second[i]) ** 2
    out[0] = total


@step
def _sin_pi(z: float) -> float:
    whole = np.rint(z)
    return sine_of_half_turns(z - whole) * float(1 - 2 * abs(whole - 2 * np.rint(whole / 2)))


def component(base: int, sigma: float, rounded: bool, noise: float, shift: Vector, matrix: Matrix) -> Vector:
    """One of the ten parts of a composition, scaled to 2000 at (5, ..., 5). `matrix` includes the stretch."""
    dim = shift.size
    diagonal = np.count_nonzero(matrix) == dim
    reference = _unscaled(base, rounded, np.full(dim, 5.0) @ matrix, _work(dim))
    return pack(base, sigma, rounded, noise, 2000 / reference, diagonal, shift, matrix)


def composition_model(components: Sequence[Vector], dim: int, *, noise: float, rounded: bool) -> CompiledModel:
    return CompiledModel(_composition, pack(noise, rounded, *components), _work(dim))


@step
def _round_far(values: Vector, i: int, distance: float) -> None:
    """To the nearest half, with ties away from zero, where the distance is at least a half."""
    if abs(distance) >= 0.5:
        values[i] = math.copysign(np.floor(abs(2 * values[i]) + 0.5), values[i]) / 2


@step
def _component_value(base: int, rounded: bool, z: Vector, scratch: Vector) -> float:
    if rounded:
        for i in range(z.size):
            _round_far(z, i, z[i])
    return base_value(base, z, scratch)


@lean_entry
def _unscaled(base: int, rounded: bool, z: Vector, scratch: Vector) -> float:
    return _component_value(base, rounded, z, scratch)


@step
def _weigh_components(x: Vector, parts: Vector, stride: int, weights: Vector) -> None:
    n = x.size
    for k in range(COMPONENTS):
        shift, distance = parts[k * stride + 6 :], 0.0
        for i in range(n):
            distance += (x[i] - shift[i]) ** 2
        weights[k] = math.exp(-distance / (2 * n * parts[k * stride + 1] ** 2))
    largest = max(weights)
    damping, total = 1 - largest**10, 0.0
    for k in range(COMPONENTS):
        if weights[k] != largest:
            weights[k] *= damping
        total += weights[k]
    for k in range(COMPONENTS):
        weights[k] = weights[k] / total if total > 0 else 1 / COMPONENTS


@lean_entry
def _composition(point: Vector, data: Vector, work: Vector, out: Vector) -> None:
    n = point.size
    x, z, scratch, weights = work[:n], work[n : 2 * n], work[2 * n : 5 * n], work[5 * n : 5 * n + COMPONENTS]
    parts, stride, noise = data[2:], 6 + n + n * n, abs(work[-1])
    for i in range(n):
        x[i] = point[i]
        if data[1]:
            _round_far(x, i, x[i] - parts[6 + i])
    _weigh_components(x, parts, stride, weights)
    total = 0.0
    for k in range(COMPONENTS):
        if weights[k] > 0:
            part = parts[k * stride : (k + 1) * stride]
            if part[5]:
                for i in range(n):
                    z[i] = (x[i] - part[6 + i]) * part[6 + n + i * (n + 1)]
            else:
                transform(x, part[6 : 6 + n], part[6 + n :], z)
            value = _component_value(int(part[0]), part[2] != 0, z, scratch) * (1 + part[3] * noise)
            total += weights[k] * (part[4] * value + 100 * k)
    out[0] = total * (1 + data[0] * noise)
