"""A solver's parameter, declared once for help, validation and tuning."""

import numbers
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from antbench_core.errors import InputError
from antbench_core.files.numbers import parse_count, parse_real
from antbench_core.names import match_name

Setting = bool | int | float | str

_INTERVAL = re.compile(r"([\[(])\s*(\S+)\s*,\s*(\S+)\s*([\])])")
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,17})(\.\d+)?([eE][-+]?\d{1,3})?")
_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


@dataclass(frozen=True)
class Parameter:
    """A solver's parameter. Give it as the default of a keyword argument of the solver.

    Args:
        default: The value if none is given. The parameter has its type.
        help: What `antbench list solvers NAME` says of it.
        valid: The interval of a number, such as "[0, 1)".
        choices: The only values that it takes.
        tune: The `(low, high)` range to tune in, or True to tune over `choices`.
        log: Whether to tune on a logarithmic scale.
        when: Other parameters, with the values of each at which this one matters.

    >>> antbench.Parameter(0.5, valid="[0, 1)", tune=(0.01, 0.99)).parse("0.25")
    0.25
    """

    default: Setting
    help: str = ""
    _: KW_ONLY
    valid: str = "(-inf, inf)"
    choices: Sequence[Setting] = ()
    tune: tuple[float, float] | bool = False
    log: bool = False
    when: Mapping[str, Sequence[Setting]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not _INTERVAL.fullmatch(self.valid):
            raise InputError(f'valid must be an interval such as "[0, 1)", not {self.valid!r}.')
        if isinstance(self.default, bool):
            object.__setattr__(self, "choices", (False, True))
        if self.tune is True and not self.choices:
            raise InputError("tune=True needs choices; give a number's range as tune=(low, high).")
        for value in (self.default, *(() if isinstance(self.tune, bool) else self.tune)):
            self.parse(value)

    def _tuned_choices(self) -> Sequence[Setting]:
        return self.choices

    def parse(self, value: object) -> Setting:
        """`value`, which may be text, as a checked setting."""
        if self.choices:
            names = {format_setting(choice): choice for choice in self.choices}
            if isinstance(self.default, bool) and str(value).strip().lower() in _TRUTH:
                return _TRUTH[str(value).strip().lower()]
            return names[match_name(format_setting(value), names, "value")]
        if isinstance(self.default, str):
            return str(value)
        number = (
            parse_count(value, -(2**62)) if isinstance(self.default, int) else parse_real(value)
        )
        opening, low, high, closing = _INTERVAL.findall(self.valid)[0]
        above = number >= float(low) if opening == "[" else number > float(low)
        below = number <= float(high) if closing == "]" else number < float(high)
        if not (above and below):
            raise InputError(f"must lie in {self.valid}, not {value}.")
        return number


class AddedParameter(Parameter):
    """A parameter that a released solver has gained, and whose default is the released behaviour.

    At its default it is no part of the settings, so stored trials and checkpoints still fit. The
    solver's function must have that default too.
    """


@dataclass(frozen=True, kw_only=True)
class PartlyTuned(Parameter):
    """A parameter that is tuned over only some of its choices, unless the user lists others."""

    untuned: Sequence[Setting] = ()

    def _tuned_choices(self) -> Sequence[Setting]:
        return [choice for choice in self.choices if choice not in self.untuned]


def tuned_choices(parameter: Parameter) -> tuple[Setting, ...]:
    return tuple(parameter._tuned_choices())


@dataclass(frozen=True, kw_only=True)
class Placeholder(Parameter):
    """A parameter of a program. It takes any number or text, and is "" while it has no value."""

    is_required: bool = True

    def parse(self, value: object) -> Setting:
        if isinstance(value, bool):
            return format_setting(value)
        if not isinstance(value, str | numbers.Real | os.PathLike) or "\0" in str(value):
            raise InputError(f"expected a number or text, not {value!r:.60}.")
        text = str(value)
        if found := _PLAIN_NUMBER.fullmatch(text):
            return parse_real(text) if any(found.groups()) else int(text)
        return text


def placeholder_values(settings: Mapping[str, Setting]) -> dict[str, str]:
    return {name: format_setting(value) for name, value in settings.items() if value != ""}


def format_setting(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
