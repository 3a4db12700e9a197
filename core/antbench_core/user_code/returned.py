"""What users' functions return, as numbers. It may be of any type that SciPy would take."""

import math
import numbers
from typing import Any

import numpy as np

from antbench_core.arrays import Vector
from antbench_core.errors import InputError

_MISSING_TYPES = ("NAType", "NaTType")  # of pandas, which this module does not import
_FLOATS = frozenset({float, np.float64})


def _number(item: Any) -> float:
    if item is np.ma.masked or type(item).__name__ in _MISSING_TYPES:
        return math.nan
    if hasattr(item, "as_py"):  # Arrow's
        return math.nan if item.as_py() is None else _number(item.as_py())
    is_other = isinstance(item, bool | np.bool_ | str | bytes | complex | np.complexfloating)
    if is_other or not (isinstance(item, numbers.Real) or hasattr(item, "__float__")):
        raise TypeError
    return float(item)


def _numbers(value: Any) -> Vector:
    if isinstance(value, list | tuple | range):
        return np.concatenate([np.zeros(0), *map(_numbers, value)])
    if hasattr(value, "detach"):  # PyTorch's, which may carry a gradient or lie on another device
        return _numbers(value.detach().tolist())
    if hasattr(value, "toarray"):  # a sparse one
        value = value.toarray()
    array = np.asarray(value).ravel()
    if array.dtype.kind in "fiu":
        values = array.astype(float)
    else:
        values = np.array([_number(item) for item in array], dtype=float)
    if np.ma.isMaskedArray(value):  # `asarray` gives what lies under the mask
        values[np.ma.getmaskarray(value).ravel()] = math.nan
    return values


def as_numbers(value: Any, source: str) -> Vector:
    """Returns them in one row. What is masked or marked as missing becomes NaN."""
    if type(value) is np.ndarray and value.dtype == float:
        return value.ravel()
    if type(value) in (list, tuple) and _FLOATS.issuperset(map(type, value)):
        return np.array(value, dtype=float)
    try:
        return _numbers(value)
    except (TypeError, ValueError):
        raise InputError(f"{source} returned {value!r:.60}. It must return real numbers.") from None


def as_number(value: Any, source: str) -> float:
    """An array of one element is that element."""
    if type(value) in (int, float):
        return float(value)
    try:
        (number,) = _numbers(value)
    except (TypeError, ValueError):
        has_shape = len(getattr(value, "shape", ())) and np.size(value) != 1
        shown = f"an array of shape {tuple(value.shape)}" if has_shape else repr(value)[:60]
        raise InputError(f"{source} returned {shown}. It must return one real number.") from None
    return float(number)
