"""An error in a user's code, told in one line or with its traceback."""

import linecache
import traceback
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from antbench_core.errors import InputError, ProgramError
from antbench_core.user_code.audit import suspended
from antbench_core.user_code.places import is_our_module

_LONGEST = 2000
_MOST_FRAMES = 20
_MOST_CAUSES = 3
_COPIED_CODE = "<dynamic-code>"  # cloudpickle's file name for a function that it copies


class _Place(NamedTuple):
    file: str  # empty if the code has none, as in a notebook
    line: int
    function: str
    is_ours: bool

    @classmethod
    def of(cls, frame: FrameType, line: int) -> "_Place":
        file = frame.f_code.co_filename
        if file == _COPIED_CODE:
            file = str(frame.f_globals.get("__file__") or "")
        is_ours = is_our_module(frame.f_globals.get("__name__") or "")
        return cls(file, line, frame.f_code.co_name, is_ours)

    def __str__(self) -> str:
        """Folders are left out, since results are shared with others."""
        return f"{Path(self.file).name or self.function}, line {self.line}"


def _places(error: BaseException) -> list[_Place]:
    return [_Place.of(frame, line) for frame, line in traceback.walk_tb(error.__traceback__)]


def describe_error(error: BaseException) -> str:
    """The error, and the innermost place outside antbench where it arose."""
    if isinstance(error, InputError | ProgramError):
        return str(error)
    if description := vars(error).get("antbench_description"):  # from another process
        return str(description)
    places = [f" ({place})" for place in _places(error) if not place.is_ours]
    return f"{type(error).__name__}: {error}{''.join(places[-1:])}"[:_LONGEST]


def _lines_of(error: BaseException) -> list[str]:
    places = _places(error)
    places = [place for place in places if not place.is_ours] or places
    lines = ["Traceback (most recent call last):"]
    if len(places) > _MOST_FRAMES:
        lines.append(f"  ... {len(places) - _MOST_FRAMES:,} earlier calls")
    for place in places[-_MOST_FRAMES:]:
        lines.append(f"  {place}" + f", in {place.function}" * bool(place.file))
        with suspended():
            linecache.checkcache(place.file)
            if source := linecache.getline(place.file, place.line).strip():
                lines.append(f"    {source[:200]}")
    return [*lines, f"{type(error).__name__}: {error}"[:_LONGEST]]


def format_traceback(error: BaseException) -> str:
    """Returns the calls that led to the error, after those of the errors that caused it.

    The calls within antbench are left out, unless there are no others.
    """
    if text := vars(error).get("antbench_traceback"):  # from another process
        return str(text)
    chain = [error]
    while len(chain) <= _MOST_CAUSES:
        last = chain[-1]
        cause = last.__cause__ or (None if last.__suppress_context__ else last.__context__)
        if cause is None:
            break
        chain.append(cause)
    texts = ["\n".join(_lines_of(item)) for item in reversed(chain)]
    return "\n\nThat error led to this one:\n\n".join(texts)
