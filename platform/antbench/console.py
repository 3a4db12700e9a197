"""Messages for the user. They go to stderr, and never carry secrets or control characters."""

import os
import re
import sys
from collections.abc import Collection, Sequence
from datetime import timedelta
from itertools import islice
from typing import NamedTuple

_SECRET_VARIABLES = (
    "MLFLOW_TRACKING_PASSWORD",
    "MLFLOW_TRACKING_TOKEN",
    "RAY_AUTH_TOKEN",
    "PGPASSWORD",
)
_URI_PASSWORD = re.compile(
    r"(://[^\s:/@]*:)\S*(?=@)|([?&](?:password|token)=)[^\s&]*", re.IGNORECASE
)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class CommandResult(NamedTuple):
    """Holds what a command prints last, its exit code, and where the user may look next."""

    text: str
    code: int = 0
    hints: Sequence[str] = ()


def redact(text: str) -> str:
    text = _URI_PASSWORD.sub(lambda match: f"{match[1] or match[2]}***", text)
    for secret in filter(None, map(os.environ.get, _SECRET_VARIABLES)):
        text = text.replace(secret, "***")
    return text


def printable(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def say(message: str) -> None:
    print(printable(redact(message)), file=sys.stderr, flush=True)


def case_name(problem: str, dim: int | None) -> str:
    """An instance of a tuned function or program has no dimension."""
    return f"{problem} D={dim}" if dim else problem


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Collection[str], most: int) -> str:
    shown = ", ".join(islice(names, most))
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def duration(seconds: float | None) -> str:
    return "?" if seconds is None else str(timedelta(seconds=round(seconds)))
