"""The error for bad input, and lookups that suggest the nearest name."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_GREEK = str.maketrans({"ξ": "xi", "ρ": "rho", "λ": "lambda", "θ": "theta", "ζ": "zeta", "γ": "gamma", "ł": "l"})


class InputError(ValueError):
    """Something the user supplied cannot be used. The message names the place, the cause and the remedy."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


def fold(name: str) -> str:
    """The form in which names are compared: case, Greek letters and separators do not matter."""
    return "-".join(name.lower().translate(_GREEK).replace("_", " ").split())


def match_name(name: str, known: Iterable[str], what: str) -> str:
    """The known name that `name` stands for. An exact match wins, which keeps `q` and `Q` apart."""
    names = list(known)
    if name.strip() in names:
        return name.strip()
    alike = [candidate for candidate in names if fold(candidate) == fold(name)]
    if len(alike) == 1:
        return alike[0]
    folded = {fold(candidate): candidate for candidate in names}
    nearest = difflib.get_close_matches(fold(name), folded, n=1)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    raise InputError(f"unknown {what} {name[:80]!r}.{hint} Known: {listed or 'none'}.")
