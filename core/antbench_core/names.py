"""Names as people type them, and lookups that suggest the nearest one."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from antbench_core.errors import InputError

_GREEK = str.maketrans(
    {"ξ": "xi", "ρ": "rho", "λ": "lambda", "θ": "theta", "ζ": "zeta", "γ": "gamma", "ł": "l"}
)
_MOST_LISTED = 30


def fold(name: str) -> str:
    """The form in which names are compared: case, Greek letters and separators do not matter."""
    return "-".join(name.lower().translate(_GREEK).replace("_", " ").split())


def match_name(name: str, known: Iterable[str], what: str) -> str:
    """The known name that `name` stands for. An exact match wins, which keeps q and Q apart."""
    names = list(known)
    if name.strip() in names:
        return name.strip()
    alike = [candidate for candidate in names if fold(candidate) == fold(name)]
    if len(alike) == 1:
        return alike[0]
    folded = {fold(candidate): candidate for candidate in names}
    nearest = difflib.get_close_matches(fold(name), folded, n=1)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
    raise InputError(f"unknown {what} {name[:80]!r}.{hint} Known: {listed or 'none'}.")


def match_keys(
    given: Mapping[str, Any], known: Collection[str], synonyms: Mapping[str, str]
) -> dict[str, Any]:
    """A user's table under the known spelling of each key. `synonyms` has folded keys."""
    matched = {}
    for key, value in given.items():
        name = synonyms.get(fold(key)) or match_name(key, known, "key")
        if name in matched:
            raise InputError(f"the key {name!r} is given twice.")
        matched[name] = value
    return matched


def natural_order(name: str) -> list[Any]:
    """Returns a sort key by which f2 comes before f10."""
    parts = re.split(r"(\d{1,18})", name)
    return [(1, int(part), "") if part.isdecimal() else (0, 0, part) for part in parts]
