from functools import cache

import numba


@cache
def _wrapper(step):
    return numba.njit(lambda *arguments: step(*arguments))


def call(step, *arguments):
    """Calls a compiled step, which Python cannot do directly."""
    return _wrapper(step)(*arguments)
