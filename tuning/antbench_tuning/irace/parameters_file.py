"""irace's parameters.txt, and its file of starting configurations."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from optuna import distributions

from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_count, parse_real
from antbench_core.names import match_name
from antbench_solvers.interface.parameter import Setting
from antbench_tuning.irace.expressions import Expression, parse_expression
from antbench_tuning.irace.lines import content_lines, words
from antbench_tuning.space import (
    Dimension,
    Space,
    Values,
    in_dependency_order,
    numeric_distribution,
)

_DECLARATION = re.compile(
    r"""(?P<name>[\w.]+) \s+ (?P<switch>"[^"]*"|'[^']*') \s*
        (?P<kind>[irco]) (?P<log>\s*,\s*log)? \s*
        \( (?P<domain>(?:"[^"]*"|'[^']*'|[^)"'])*) \) \s* (?:\|(?P<condition>.*))?""",
    re.VERBOSE | re.IGNORECASE,
)


@dataclass(frozen=True)
class ParameterFile:
    space: Space
    switches: dict[str, str]  # in the file's order


def _active(condition: Expression, values: Mapping[str, Setting]) -> bool:
    """As in irace, a parameter is inactive whenever one that its condition reads is."""
    return condition.names <= set(values) and condition.holds(values)


def _dimension(line: re.Match[str], condition: Expression | None, digits: int) -> Dimension:
    kind = line["kind"].lower()
    domain = words(line["domain"], r"\s,")
    active = partial(_active, condition) if condition else None
    if kind in "co":
        if line["log"] or not domain or len(set(domain)) < len(domain):
            raise InputError(
                "a categorical or ordinal parameter needs distinct values, and takes no log."
            )
        if kind == "o":
            return Dimension(
                line["name"],
                distributions.IntDistribution(0, len(domain) - 1),
                active,
                ordered=domain,
            )
        return Dimension(line["name"], distributions.CategoricalDistribution(domain), active)
    if len(domain) != 2 or any(re.search(r"[A-DF-Za-df-z]", bound) for bound in domain):
        raise InputError(
            "expected two numbers, as (low, high). "
            "Bounds that depend on other parameters are not supported."
        )
    low, high = (
        parse_count(bound, -(2**53), 2**53) if kind == "i" else parse_real(bound)
        for bound in domain
    )
    shape = numeric_distribution(low, high, integer=kind == "i", log=bool(line["log"]))
    return Dimension(line["name"], shape, active, digits=f".{digits}f")


def _expression(text: str, names: Mapping[str, object]) -> Expression:
    expression = parse_expression(text)
    for name in sorted(expression.names - set(names)):
        raise InputError(
            f"{name!r} is not a parameter. Did you mean {match_name(name, names, 'parameter')!r}?"
        )
    return expression


def read_parameters(
    path: Path, forbidden_file: Path | None = None, digits: int = 4
) -> ParameterFile:
    section = "parameters"
    declared: dict[str, tuple[str, re.Match[str]]] = {}
    forbidden = list(content_lines(forbidden_file)) if forbidden_file else []
    for place, text in content_lines(path):
        with located(place):
            if heading := re.fullmatch(r"\[(.*)\]", text):
                section = match_name(heading[1], ("forbidden", "global"), "section")
            elif section == "forbidden":
                forbidden.append((place, text))
            elif section == "global":
                key, _, value = text.replace("<-", "=").partition("=")
                match_name(key, ["digits"], "global option")
                digits = parse_count(value, 0, 15)
            elif (line := _DECLARATION.fullmatch(text)) and line["name"] not in declared:
                declared[line["name"]] = place, line
            else:
                raise InputError(
                    'expected a new parameter, as: name "switch" type (domain) | condition.'
                )
    if not declared:
        raise InputError(f"{path}: no parameters are declared.")
    dimensions = {}
    needs = {}
    rules = []
    for name, (place, line) in declared.items():
        with located(place):
            condition = (
                None if line["condition"] is None else _expression(line["condition"], declared)
            )
            dimensions[name] = _dimension(line, condition, digits)
            needs[name] = condition.names if condition else ()
    for place, text in forbidden:
        with located(place):
            rules.append(_expression(text, declared).holds)
    with located(path):
        space = Space([dimensions[name] for name in in_dependency_order(needs)], rules)
    return ParameterFile(
        space, {name: line["switch"][1:-1] for name, (_, line) in declared.items()}
    )


def _setting(cells: Mapping[str, str], dimension: Dimension) -> Setting:
    text = cells.get(dimension.name)
    with located(dimension.name):
        choices = dimension.ordered or getattr(dimension.distribution, "choices", ())
        if text is None and len(choices) != 1:
            raise InputError("this parameter is active, so it needs a value.")
        if text is None or choices:
            return choices[0] if text is None else match_name(text, map(str, choices), "value")
        whole = isinstance(dimension.distribution, distributions.IntDistribution)
        value = parse_count(text, -(2**53)) if whole else parse_real(text)
        if dimension.for_optuna(value) is None:
            raise InputError(f"{text} is outside its domain.")
        return value


def read_configurations(path: Path, space: Space) -> list[Values]:
    header: list[str] = []
    configurations: list[Values] = []
    for place, text in content_lines(path):
        with located(place):
            cells = words(text)
            if not header:
                header = [
                    match_name(cell, [item.name for item in space.dimensions], "parameter")
                    for cell in cells
                ]
                continue
            if len(cells) - len(header) not in (0, 1):  # R may put the row's name first
                raise InputError(f"{len(cells)} values under {len(header)} names.")
            given = {
                name: cell
                for name, cell in zip(header, cells[-len(header) :], strict=True)
                if cell not in ("NA", "<NA>")
            }
            values = space.fill(partial(_setting, given))
            if not space.allows(values):
                raise InputError("this configuration is forbidden.")
            if values not in configurations:
                configurations.append(values)
    return configurations
