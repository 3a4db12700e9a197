"""COCO's C interface, which the extension module of `cocoex` exports.

Compiled code can call it without Python, and it gives an optimum without writing a file.
COCO ends the process on a problem that it lacks, so callers check what they ask for.
"""

import ctypes
import weakref
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_double, c_size_t, c_void_p
from functools import cache
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from antbench_core.arrays import Vector

_DOUBLES = POINTER(c_double)
# The type of the result, then those of the arguments.
_SIGNATURES: dict[str, list[Any]] = {
    "coco_suite": [c_void_p, c_char_p, c_char_p, c_char_p],
    "coco_suite_free": [None, c_void_p],
    "coco_suite_get_problem_by_function_dimension_instance": [c_void_p, c_void_p, *[c_size_t] * 3],
    "coco_problem_free": [None, c_void_p],
    "coco_problem_get_best_value": [c_double, c_void_p],
    "coco_problem_get_name": [c_char_p, c_void_p],
    "coco_problem_get_largest_fvalues_of_interest": [_DOUBLES, c_void_p],
    "coco_set_log_level": [c_char_p, c_char_p],
    "coco_problem_get_number_of_constraints": [c_size_t, c_void_p],
    "coco_problem_get_number_of_integer_variables": [c_size_t, c_void_p],
    "coco_problem_get_smallest_values_of_interest": [_DOUBLES, c_void_p],
    "coco_problem_get_largest_values_of_interest": [_DOUBLES, c_void_p],
    "coco_problem_get_initial_solution": [None, c_void_p, c_void_p],
    "coco_reset_seeds": [None],
    "coco_sample_gaussian_noise": [c_double],
}


@cache
def _library() -> Any:
    from cocoex import interface

    library = ctypes.PyDLL(interface.__file__)  # keeps the GIL, since COCO has global state
    for name, (result, *arguments) in _SIGNATURES.items():
        getattr(library, name).restype = result
        getattr(library, name).argtypes = arguments
    return library


def address_of(function: str) -> int:
    return cast(int, ctypes.cast(getattr(_library(), function), c_void_p).value)


@cache
def first_normal_draw() -> float:
    """What COCO's noise draws after `coco_reset_seeds`."""
    _library().coco_reset_seeds()
    return float(_library().coco_sample_gaussian_noise())


def _free(problem: int, suite: int) -> None:
    """In this order, since a problem points at its suite."""
    _library().coco_problem_free(problem)
    _library().coco_suite_free(suite)


class CocoProblem:
    def __init__(self, suite: str, function: int, dim: int, instance: int) -> None:
        library = _library()
        level = library.coco_set_log_level(b"warning")  # or it announces each new instance
        whole = library.coco_suite(suite.encode(), f"instances: {instance}".encode(), b"")
        find = library.coco_suite_get_problem_by_function_dimension_instance
        self.address: int = find(whole, function, dim, instance)
        library.coco_set_log_level(level)
        weakref.finalize(self, _free, self.address, whole)
        self.dim = dim

    def _get(self, what: str, *arguments: object) -> Any:
        return getattr(_library(), f"coco_problem_get_{what}")(self.address, *arguments)

    @property
    def optimum(self) -> float:
        return float(self._get("best_value"))

    @property
    def name(self) -> str:
        return str(self._get("name").decode())

    @property
    def nadir(self) -> list[float]:
        """Only a problem with two objectives has one."""
        return list(self._get("largest_fvalues_of_interest")[:2])

    @property
    def constraints(self) -> int:
        return int(self._get("number_of_constraints"))

    @property
    def integers(self) -> int:
        """They are the first variables."""
        return int(self._get("number_of_integer_variables"))

    @property
    def bounds(self) -> list[tuple[float, float]]:
        lower = self._get("smallest_values_of_interest")[: self.dim]
        upper = self._get("largest_values_of_interest")[: self.dim]
        return list(zip(lower, upper, strict=True))

    @property
    def start(self) -> Vector:
        point = np.zeros(self.dim)
        self._get("initial_solution", point.ctypes.data)
        return point


def _call_c(_typing: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        words = [builder.extract_value(given[1], index) for index in range(len(arguments))]
        kind = ir.FunctionType(ir.VoidType(), [word.type for word in words])
        builder.call(builder.inttoptr(given[0], kind.as_pointer()), words)
        return context.get_dummy_value()

    return types.none(types.int64, arguments), generate


# From compiled code, calls the C function at an address with a tuple of addresses.
call_c = cast(Callable[[int, tuple[int, ...]], None], intrinsic(_call_c))
