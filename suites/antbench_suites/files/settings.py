"""TOML files, and the base of the models that check their keys."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from antbench_suites.errors import InputError, fold, match_name
from antbench_suites.files.numbers import parse_count, parse_real
from antbench_suites.files.text import read_text

T = TypeVar("T")


def _listed(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]


Several = Annotated[list[T], BeforeValidator(_listed)]
Count = Annotated[int, BeforeValidator(lambda value: parse_count(value))]
Natural = Annotated[int, BeforeValidator(lambda value: parse_count(value, 0))]
Real = Annotated[float, BeforeValidator(parse_real)]


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(_quote_greek_keys(text))
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply.") from None
    except ValueError as error:
        hint = " Use straight quotes, not curly ones." if set(text) & set("“”‘’") else ""
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


def _quote_greek_keys(text: str) -> str:
    """TOML wants a key such as ξ in quotes, which nobody types. Strings and comments are passed over."""
    skipped = r'"""[\s\S]*?"""|' + r"'''[\s\S]*?'''|" + r'"(?:\\.|[^"\\\n])*"|' + r"'[^'\n]*'|#.*"
    return re.sub(
        rf"{skipped}|(?<!\w)(\w+)(?=[ \t]*=)",
        lambda match: f'"{match[1]}"' if match[1] and not match[1].isascii() else match[0],
        text,
    )


class Settings(BaseModel):
    """Keys may be in any case; an unknown one is answered with the nearest match."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    synonyms: ClassVar[dict[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            raise InputError(f"expected a table of keys and values, not {given!r}.")
        return cls.canonical(given)

    @classmethod
    def canonical(cls, given: dict[str, Any]) -> dict[str, Any]:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        matched = {}
        for key, value in given.items():
            name = cls.synonyms.get(fold(key)) or match_name(key, keys, "key")
            if name in matched:
                raise InputError(f"the key {name!r} is given twice.")
            matched[name] = value
        return matched

    @classmethod
    def checked(cls, given: dict[str, Any]) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as invalid:
            error = invalid.errors()[0]
            place = ".".join(part for part in error["loc"] if isinstance(part, str))
            if cause := error.get("ctx", {}).get("error"):
                message = str(cause)
            elif error["type"] == "missing":
                message = "this is required."
            else:
                message = f"{error['msg'].lower()}, not {repr(error['input'])[:60]}."
            raise InputError(f"{place}: {message}" if place else message) from None
