"""Tables with one value in each row."""

from antbench.analysis.problem_names import are_like_problems
from antbench.analysis.readers import vocabulary
from antbench.analysis.readers.curves import keep_one_row_of_each_run
from antbench.analysis.readers.headers import FILE, HEADER, HeadedTable
from antbench.analysis.readers.layout import (
    Layout,
    Roles,
    add_named_roles,
    columns_in,
    problems_may_be_results,
    unclear_setting,
    with_roles,
)
from antbench.analysis.readers.options import ReadOptions
from antbench.analysis.readers.outcomes import add_constraint_roles
from antbench.analysis.readers.summaries import choose_statistic
from antbench.analysis.readers.summary_rows import drop_summary_rows
from antbench.analysis.readers.value_checks import (
    is_error_of,
    is_factor,
    resembles,
    varies_within,
)
from antbench.console import listed

_MOST_OFFERED = 8  # columns that may hold the results


def _is_beside_the_point(heading: str) -> bool:
    measure = vocabulary.split_statistic(heading)[0]
    return vocabulary.has_role(heading) or vocabulary.is_about_a_run(measure) or heading == "x"


def _numeric(table: HeadedTable, roles: Roles) -> list[str]:
    taken = {*columns_in(roles), *table.unnamed, *table.filtered, *table.settings}
    free = [name for name in table.headings if name not in taken]
    return [name for name in free if vocabulary.value_kind(name) == "f" or not table.is_text(name)]


def _statistic_of(heading: str) -> str | None:
    return vocabulary.split_statistic(heading)[1]


def _named_as_results(
    table: HeadedTable, numeric: list[str], roles: Roles, choices: ReadOptions
) -> list[str]:
    """Of several statistics, only the one to rank by. A run's mean may be of its population."""
    kinds = {name: _statistic_of(name) for name in numeric if not _is_beside_the_point(name)}
    named = [name for name in numeric if vocabulary.is_a_value(name)]
    if not {"mean", "median"} & set(kinds.values()):
        return named
    statistic = choose_statistic(table, set(kinds.values()), choices)
    found = [name for name in kinds if kinds[name] == statistic]
    if not roles.get("run"):
        return found + [name for name in named if not _statistic_of(name)]
    found += [
        name for name in kinds if kinds[name] == "best" or (name in named and not kinds[name])
    ]
    is_known = any(name in named or vocabulary.statistic(name) for name in found)
    return found if is_known else found + [name for name in kinds if not kinds[name]]


def _value_candidates(table: HeadedTable, roles: Roles, choices: ReadOptions) -> list[str]:
    numeric = _numeric(table, roles)
    if of_f := [name for name in numeric if vocabulary.value_kind(name) == "f"]:
        return of_f[:1]
    numeric = [name for name in numeric if table.filled(name)] or numeric
    named = _named_as_results(table, numeric, roles, choices)
    unnamed = [name for name in numeric if not _is_beside_the_point(name) and name not in named]
    # F may be a parameter of the solver. Then it is the same in all of that solver's rows.
    settings = [
        name
        for name in named
        if len(name) == 1 and not varies_within(table, name, roles.get("solver", []))
    ]
    named = [name for name in named if name not in settings] or named + unnamed
    errors = [name for name in named if vocabulary.value_kind(name) == "errors"]
    if len(errors) == 1 and table.frame[errors[0]].nunique() > 1:
        others = [name for name in named if name != errors[0]]
        return errors + [name for name in others if not is_error_of(table, errors[0], name, roles)]
    return sorted(named, key=lambda name: name not in errors) or numeric


def _rivals(table: HeadedTable, value: str, roles: Roles) -> list[str]:
    """If no column names the solvers, these may be solvers, and `value` one more."""
    if "solver" in roles or table.origin.has_twins or vocabulary.value_kind(value) == "f":
        return []
    values = table.numbers(value).to_frame()
    return [
        name
        for name in _numeric(table, roles)
        if name != value and not (_statistic_of(value) and _statistic_of(name) and len(name) > 1)
        if vocabulary.are_like_solvers([name]) or resembles(table.numbers(name), values)
    ]


def _value_column(table: HeadedTable, roles: Roles, choices: ReadOptions) -> str:
    found = _value_candidates(table, roles, choices)
    if not found:
        raise table.refusal("no column holds numbers.")
    rivals = _rivals(table, found[0], roles)
    if len(found) == 1 and not rivals:
        return found[0]
    alternatives = [with_roles(table, value=[name]) for name in found[:_MOST_OFFERED]]
    columns = [name for name in table.headings if name in found + rivals]
    question = f"the results could be in {listed(columns, 6)}"
    lacking = [role for role in ("solver", "problem") if role not in roles]
    if lacking and not (lacking == ["problem"] and all(map(vocabulary.is_a_value, columns))):
        alternatives.append(with_roles(table, **{lacking[0]: [HEADER]}, value=columns))
        question += f", or each of those could be a {lacking[0]}"
    raise table.ambiguity(f"{question}.", alternatives, exhaustive=len(found) <= _MOST_OFFERED)


def _problem_column(table: HeadedTable, layout: Layout) -> str:
    """If no column is named for the problem, its cells may show it. Or else the file is one."""
    free = [name for name in table.headings if name not in layout.used]
    for name in free:
        if (name in table.unnamed and table.is_text(name)) or are_like_problems(table.filled(name)):
            return name
    texts = [name for name in free if name not in table.unnamed and table.is_text(name)]
    if texts := [name for name in texts if not _is_beside_the_point(name)]:
        named = listed([repr(name) for name in texts], 4)
        raise table.ambiguity(
            f"no column is named for the problem. It could be {named}, or the whole file could be "
            "one problem.",
            [with_roles(table, problem=[name]) for name in (*texts[:4], FILE)],
        )
    return FILE


def _counts_runs(table: HeadedTable, column: str, within: list[str]) -> bool:
    if not table.is_whole(column) or vocabulary.is_step(column):
        return False
    numbers = sorted(table.values(column).unique())
    is_once_each = not table.frame.duplicated(table.real([*within, column])).any()
    return is_once_each and numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1


def _is_setting(table: HeadedTable, column: str, within: list[str]) -> bool:
    name = vocabulary.key(column)
    if any(vocabulary.columns_for(role, [column]) for role in ("run", "status")):
        return False
    if vocabulary.INDICATOR.fullmatch(name) and table.is_text(column):
        return bool(table.frame[column].nunique() > 1)
    is_named = vocabulary.has_role(column) and table.is_text(column)
    if column in table.settings or is_named:
        return varies_within(table, column, within)
    is_result = vocabulary.BY_PRODUCT.fullmatch(name) or vocabulary.is_a_value(column)
    is_named_as_labels = table.is_text(column) and table.frame[column].nunique() > 1
    if is_result and not (is_named_as_labels and not vocabulary.OUTCOME.fullmatch(name)):
        return False
    return is_factor(table, column, within)


def _check_other_columns(table: HeadedTable, layout: Layout) -> None:
    """Rows that differ in a setting must not pass for runs of one thing."""
    roles = layout.roles
    within = layout.columns("solver", "problem", "dim")
    is_our_layout = {"solver", "problem", "bestf"} <= set(map(vocabulary.key, layout.used))
    for column in table.headings:
        if column in layout.used | table.unnamed or not _is_setting(table, column, within):
            continue
        ambiguity = unclear_setting(table, column, roles)
        is_indicator = vocabulary.INDICATOR.fullmatch(vocabulary.key(column))
        if "run" not in roles and not is_indicator and _counts_runs(table, column, within):
            roles["run"] = [column]
        elif is_our_layout and not is_indicator:  # it has always let further columns pass
            layout.doubts.append(
                f"rows that differ in {column!r} count as runs of one solver. To keep them apart, "
                f"give {ambiguity.alternatives[1].flags}."
            )
        else:
            raise ambiguity


def is_long(table: HeadedTable, chosen: Roles) -> bool:
    if any(HEADER in chosen[role] for role in chosen if role != "statistic"):
        return False
    if "value" in chosen:
        return len(chosen["value"]) == 1
    roles = dict(chosen)
    add_named_roles(table, roles, table.headings)
    numeric = _numeric(table, roles)
    unknown = [
        name
        for name in numeric
        if not (vocabulary.is_a_value(name) or vocabulary.statistic(name))
        if not (vocabulary.is_about_a_run(name) or name == "x")
        if not (vocabulary.has_role(name) and table.is_whole(name))
        or vocabulary.columns_for("solver", [name])
    ]
    if "solver" not in roles and "run" not in roles:  # then X, Y or F is a solver's name
        unknown += [name for name in numeric if len(name) == 1 and name not in unknown]
    if len(unknown) > 1 and vocabulary.are_runs(unknown):
        return False
    has_solvers = any(
        name not in table.frame or table.is_text(name) for name in roles.get("solver", [])
    )
    if roles.get("solver") and "problem" in roles:
        if len(unknown) < 2:
            return True
        if has_solvers and ("problem" in chosen or not problems_may_be_results(table, roles)):
            return True
    if len(numeric) == len(unknown) == 1:  # its heading names either the solver or the measure
        texts = [name for name in table.headings if table.is_text(name)]
        return "solver" in roles or table.origin.has_twins or len(texts) > 1
    return len(unknown) < min(2, len(numeric))


def long_layout(table: HeadedTable, chosen: Roles, choices: ReadOptions) -> Layout:
    roles = dict(chosen)
    add_named_roles(table, roles, table.headings)
    (value,) = roles.pop("value", None) or [_value_column(table, roles, choices)]
    kind = _statistic_of(value)
    layout = Layout(
        description="one result a row",
        roles=roles,
        values={value: value},
        statistic=kind if kind in ("mean", "median") else None,
        lists_evaluations=table.lists_evaluations,
    )
    if deviations := [name for name in table.headings if vocabulary.is_sd_of(name, value)]:
        table.deviations[value] = table.frame[deviations[0]]
    add_constraint_roles(table, layout)
    if "problem" not in roles:
        roles["problem"] = [_problem_column(table, layout)]
    for role in ("solver", "problem"):
        roles[role] = roles.get(role) or [FILE]
    labels = table.real(layout.columns("problem", "solver", "dim", "instance", "run"))
    drop_summary_rows(table, labels, [value], roles)
    keep_one_row_of_each_run(table, layout, maximize=bool(choices.maximize))
    _check_other_columns(table, layout)
    return layout
