"""Commands whose flags are the options of a request, and which drop no flag in silence."""

import copy
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from antbench.config.common import STORE, TRACKING_URI
from antbench.config.option import Form, Option, Request
from antbench.console import say
from antbench_core.errors import InputError

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_INSTEAD: dict[tuple[str | None, str], str] = {
    ("tune", "--solver"): " To tune several solvers alike, use `antbench run --tune-each`.",
    ("solve", "--solver"): " To compare solvers, use `antbench run`.",
}


class StrictCommand(TyperCommand):
    """Warns of a flag that takes one value and is given several, since Typer keeps only the last.

    Scripts override a flag in that way. Only where a list is surely meant is it refused.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        lenient = copy.copy(self)
        lenient.params = list(map(copy.copy, self.params))
        single = [p for p in lenient.params if p.param_type_name == "option" and not p.multiple]
        for flag in single:
            flag.multiple = True
        given, _, _ = lenient.make_parser(ctx).parse_args(args=list(args))
        for flag in single:
            values = given.get(flag.name) or []
            if flag.secondary_opts:
                values = [flag.opts[0] if value else flag.secondary_opts[0] for value in values]
            if len(set(values)) < 2:
                continue
            got = " and ".join(map(repr, dict.fromkeys(values)))
            fault = f"{self.name} takes one {flag.opts[0]}, but got {got}."
            if advice := _INSTEAD.get((self.name, flag.opts[0])):
                raise InputError(fault + advice)
            say(f"Warning: {fault} Only the last counts.")
        return super().parse_args(ctx, args)


def _flag(name: str, option: Option[Any, Any]) -> inspect.Parameter:
    """Values stay text here, since the option reads them: that is how 1e4 is a count."""
    kind: Any = str | None
    help = option.help
    if option.form in (Form.REPEATED, Form.ARGUMENTS):
        kind = list[str] | None
    elif option.form is Form.SWITCH:
        kind = bool | None if option.in_file else bool
    if option.form is Form.REPEATED:
        help += " Repeat the flag for each."
    if option.form in (Form.ARGUMENT, Form.ARGUMENTS):
        declaration = typer.Argument(help=help, metavar=option.metavar)
    else:
        declaration = typer.Option(option.flag, help=help, metavar=option.metavar)
    default = option.default if kind is bool else None
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if option.required else default,
        annotation=Annotated[kind, declaration],
    )


def with_flags(request: type[Request]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Turns `command(request, flag, ...)` into a function of the request's flags and its own."""
    options = {
        name: option
        for name, option in request.options().items()
        if option.form is not Form.PYTHON_ONLY
    }

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        def from_flags(**values: Any) -> None:
            given = {name: values.pop(name) for name in options}
            command(request(**given), **values)

        own = list(inspect.signature(command).parameters.values())[1:]
        flags = [_flag(name, option) for name, option in options.items()]
        flags += [flag.replace(kind=flag.KEYWORD_ONLY) for flag in own]
        from_flags.__name__ = command.__name__
        from_flags.__doc__ = command.__doc__
        from_flags.__annotations__ = {flag.name: flag.annotation for flag in flags}
        vars(from_flags)["__signature__"] = inspect.Signature(flags)
        return from_flags

    return decorate


def _shared(flag: str, option: Option[Any, Any]) -> Any:
    return typer.Option(flag, help=option.help, metavar=option.metavar)


StoreFlag = Annotated[str | None, _shared("--store", STORE)]
TrackingUriFlag = Annotated[str | None, _shared("--tracking-uri", TRACKING_URI)]
