"""An error in a user's code, told in one line."""

import traceback
from pathlib import Path

from antbench_core.errors import InputError
from antbench_core.user_code.places import is_our_module

_LONGEST = 2000


def describe_error(error: BaseException) -> str:
    """The error, and the innermost place outside antbench where it arose."""
    if isinstance(error, InputError):
        return str(error)
    if description := vars(error).get("antbench_description"):  # from another process
        return str(description)
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if not is_our_module(frame.f_globals.get("__name__", "")):
            place = f" ({Path(frame.f_code.co_filename).name}, line {line})"
    return f"{type(error).__name__}: {error}{place}"[:_LONGEST]
