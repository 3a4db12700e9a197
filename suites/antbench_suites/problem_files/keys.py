"""The base of the models that check the keys of a problem file."""

from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from antbench_core.errors import InputError
from antbench_core.files.numbers import parse_real
from antbench_core.files.toml import as_list
from antbench_core.names import match_keys

T = TypeVar("T")


Several = Annotated[list[T], BeforeValidator(as_list)]
Real = Annotated[float, BeforeValidator(parse_real)]


class Keys(BaseModel):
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
        return match_keys(given, keys, cls.synonyms)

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
