"""TOML files as people write them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from antbench_core.errors import InputError
from antbench_core.files.text import read_text

_STRINGS_AND_COMMENTS = (
    r'"""[\s\S]*?"""',
    r"'''[\s\S]*?'''",
    r'"(?:\\.|[^"\\\n])*"',
    r"'[^'\n]*'",
    r"#.*",
)
_BARE_KEY = r"(?<!\w)(\w+)(?=[ \t]*=)"


def _quote_greek_keys(text: str) -> str:
    """TOML wants a key such as ξ in quotes, which nobody types."""
    return re.sub(
        "|".join([*_STRINGS_AND_COMMENTS, _BARE_KEY]),
        lambda match: f'"{match[1]}"' if match[1] and not match[1].isascii() else match[0],
        text,
    )


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(_quote_greek_keys(text))
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply.") from None
    except ValueError as error:
        hint = " Use straight quotes, not curly ones." if set(text) & set("“”‘’") else ""
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


def as_list(value: object) -> list[Any]:
    """Where a list is wanted, one value stands for a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]
