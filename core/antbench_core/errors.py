"""The errors for bad input, and for a user's program that fails."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something that you supplied cannot be used. The message names the place, cause and remedy.

    >>> import antbench
    >>> antbench.get_problem("soco/f1", dim=3)
    Traceback (most recent call last):
    antbench_core.errors.InputError: soco/f1 takes a dimension from 4 to 1,000, not 3.
    """


class ProgramError(RuntimeError):
    """A program that is a solver ended badly, or did not keep to the protocol."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__
