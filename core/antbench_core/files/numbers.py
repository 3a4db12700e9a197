"""Numbers as people type them."""

import math
import numbers
import re
from contextlib import suppress
from decimal import Decimal, InvalidOperation

from antbench_core import limits
from antbench_core.errors import InputError

_LAST_INSTANCE = 2**31
_SECONDS_IN = {"ms": 1e-3, "min": 60.0, "h": 3600.0}
_SECONDS_IN |= dict.fromkeys(("s", "sec", "second", "seconds"), 1.0)
_TIME_BUDGET = re.compile(rf"([-+]?[\d.,_]+(?:e[-+]?\d+)?)\s*({'|'.join(_SECONDS_IN)})")
# Fortran writes D or Q for E, and leaves the letter out if the exponent has three digits.
_OF_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))[dq]([-+]?\d+)|([-+]?\d?\.\d+)([-+][1-3]\d\d)")
_HEXADECIMAL = re.compile(r"[-+]?0x[\da-f]+\.?[\da-f]*p[-+]?\d{1,4}")
_NOT_FINITE = re.compile(r"([-+]?)(?:1\.#(inf|ind|[qs]nan)[0e+]*|[qs]?nan[qs]?(?:\(\w*\))?)")


def printed_number(text: str) -> float | None:
    """Reads a number as Python, C or Fortran prints it. Returns None for any other text."""
    with suppress(ValueError):
        return float(text)
    text = text.strip().lower()
    if found := _OF_FORTRAN.fullmatch(text):
        return float("e".join(filter(None, found.groups())))
    if found := _NOT_FINITE.fullmatch(text):
        return float(f"{found[1]}inf") if found[2] == "inf" else math.nan
    with suppress(OverflowError):
        return float.fromhex(text) if _HEXADECIMAL.fullmatch(text) else None
    return None


def parse_count(value: object, least: int = 1, most: int = 2**62) -> int:
    """A whole number, which may be written 10000, 10_000 or 1e4."""
    try:
        number = Decimal(str(value).strip())
    except InvalidOperation:
        number = Decimal("nan")
    if not number.is_finite() or number != number.to_integral_value():
        raise InputError(f"expected a whole number, not {value!r}.")
    if number < least:
        raise InputError(f"must be at least {least}, not {value}.")
    if number > most:
        raise InputError(f"{value} is over the limit of {most:,}.")
    return int(number)


def parse_real(value: object) -> float:
    if isinstance(value, numbers.Real | str) and not isinstance(value, bool):
        try:
            number = float(value.replace("−", "-") if isinstance(value, str) else value)
        except (ValueError, OverflowError):
            number = math.nan
        if math.isfinite(number):
            return number
    raise InputError(f"expected a finite number, not {value!r}.")


def parse_seconds(value: object) -> float:
    seconds = parse_real(value)
    if not 0 < seconds < 1e8:
        raise InputError(f"expected a positive number of seconds, not {value}.")
    return seconds


def parse_time_budget(value: object) -> float | None:
    """Returns the seconds of a budget such as 10s, 500ms, 5min or 1h, and None for any other."""
    found = _TIME_BUDGET.fullmatch(str(value).strip().lower())
    if found is None:
        return None
    seconds = parse_seconds(found[1]) * _SECONDS_IN[found[2]]
    if not 1e-3 <= seconds < 1e8:
        raise InputError(f"expected a time of at least 1ms and under three years, not {value}.")
    return float(f"{seconds:.12g}")


def parse_size(value: object) -> int:
    """Returns the bytes in a size such as 500MB or 4GiB. A number alone counts megabytes."""
    found = re.fullmatch(r"([\d.]+)\s*(?:([kmgt])(i?)b?)?", str(value).strip().lower())
    if found is None:
        raise InputError(f"expected a size such as 500MB or 4GB, not {value!r:.60}.")
    unit: int = (1024 if found[3] else 1000) ** (1 + "kmgt".index(found[2] or "m"))
    size = round(parse_real(found[1]) * unit)
    if not 10**6 <= size <= 10**14 or (not found[2] and size >= 10**12):
        raise InputError(f"give a size from 1MB to 100TB with its unit, such as 4GB, not {value}.")
    return size


def parse_duration(value: object) -> float:
    """A number of seconds, or a time with its unit."""
    return parse_time_budget(value) or parse_seconds(value)


def parse_budget(value: object, dim: int) -> int:
    """A count of evaluations, or a multiple of the dimension such as 5000d."""
    text = str(value).strip().lower()
    if not text.endswith("d"):
        return parse_count(value, 1, limits.BUDGET)
    return parse_count(text[:-1].rstrip(" *"), 1, limits.BUDGET // dim) * dim


def _instance_span(part: object) -> range:
    """A number, or text such as 1-20."""
    if not isinstance(part, str):
        number = parse_count(part, 0, _LAST_INSTANCE)
        return range(number, number + 1)
    first, *rest = re.split(r"\s*(?:[-–:]|\.\.)\s*", part.strip(), maxsplit=1)
    start = parse_count(first, 0, _LAST_INSTANCE)
    stop = parse_count(rest[0], start, _LAST_INSTANCE) if rest else start
    return range(start, stop + 1)


def parse_instances(value: object) -> list[int]:
    """A number, a span such as 1-20, or a list of either."""
    if isinstance(value, range):
        limits.check_limit(len(value), limits.PROBLEMS, "the number of instances")
    parts = value if isinstance(value, list | tuple | range) else str(value).split(",")
    instances: dict[int, None] = {}
    for span in map(_instance_span, parts):
        limits.check_limit(len(instances) + len(span), limits.PROBLEMS, "the number of instances")
        instances |= dict.fromkeys(span)
    if not instances:
        raise InputError("name at least one instance.")
    return list(instances)
