"""Reads a line of numbers in compiled code. Python takes about three times as long."""

from collections.abc import Callable
from typing import Annotated, Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from antbench_core.arrays import Vector
from antbench_core.compiling import Entry

Line = Annotated[bytes, types.Bytes(types.uint8, 1, "C", readonly=True)]

_SPACE = ord(" ")  # all other white space comes before it


def _generate_strtod(_typing: Any, line: Any, start: Any) -> Any:
    result = types.Tuple([types.float64, types.int64])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        end = cgutils.alloca_once(builder, data.type)
        kind = ir.FunctionType(ir.DoubleType(), [data.type, end.type])
        strtod = cgutils.get_or_insert_function(builder.module, kind, "strtod")
        value = builder.call(strtod, [builder.gep(data, [arguments[1]]), end])
        place = builder.sub(builder.ptrtoint(builder.load(end), word), builder.ptrtoint(data, word))
        return context.make_tuple(builder, result, [value, place])

    return result(line, types.int64), generate


# Returns the number at a place of the line, and the place after it. Python ends bytes with a null.
_strtod = cast(Callable[[bytes, int], tuple[float, int]], intrinsic(_generate_strtod))


@Entry
def read_numbers(line: Line, numbers: Vector) -> bool:
    """Returns whether the line has exactly as many numbers as fit, and nothing else."""
    place = 0
    for index in range(numbers.size):
        numbers[index], end = _strtod(line, place)
        if end == place or (end < len(line) and line[end] > _SPACE):
            return False
        place = end
    while place < len(line) and line[place] <= _SPACE:
        place += 1
    return place == len(line)
