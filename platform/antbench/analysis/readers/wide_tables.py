"""Tables with a column for each solver, problem or run."""

from antbench.analysis.problem_names import are_like_problems
from antbench.analysis.readers import vocabulary
from antbench.analysis.readers.curves import keep_one_row_of_each_run
from antbench.analysis.readers.headers import FILE, HEADER, ROW, HeadedTable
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
from antbench.analysis.readers.summaries import pick_columns, pick_labelled_rows
from antbench.analysis.readers.summary_rows import drop_summary_rows
from antbench.analysis.readers.value_checks import is_factor, resembles
from antbench.analysis.readers.wide_columns import label_columns, result_columns

_MANY = 5  # rows in a block that pass for runs, or labels that pass for problems
_MOST_OFFERED = 4  # columns that may hold the results


def _role_of_rows(table: HeadedTable, column: str, headings: list[str], named: str | None) -> str:
    """Returns solver or problem. The corner of a table may name its rows or its columns."""
    rows = [name for name in table.filled(column) if not vocabulary.is_summary(name)]
    for_solver = vocabulary.are_like_solvers(rows) + are_like_problems(headings)
    for_problem = are_like_problems(rows) + vocabulary.are_like_solvers(headings)
    for_solver += named == "solver"
    for_problem += named == "problem"
    if for_solver != for_problem or not for_solver:
        return "solver" if for_solver > for_problem else "problem"
    fewer, more = sorted([len(rows), len(headings)])
    if more >= max(_MANY, 2 * fewer):
        return "problem" if len(rows) == more else "solver"
    raise table.ambiguity(
        "either its rows or its columns could be the solvers.",
        [
            with_roles(table, solver=[HEADER], problem=[column]),
            with_roles(table, solver=[column], problem=[HEADER]),
        ],
    )


def _label_roles(table: HeadedTable, chosen: Roles, labels: list[str]) -> Roles:
    roles = dict(chosen)
    add_named_roles(table, roles, labels)
    roles.pop("status", None)
    headings = [name for name in table.headings if name not in labels]
    free = [name for name in labels if name not in columns_in(roles)]
    texts = sorted(filter(table.is_text, free), key=lambda name: -table.frame[name].nunique())
    counters = [name for name in free if vocabulary.COUNTER.fullmatch(vocabulary.key(name))]
    known = [role for role in ("solver", "problem") if role in roles]
    if len(known) == 1 and known[0] not in chosen:
        (column,) = roles.pop(known[0])
        roles[_role_of_rows(table, column, headings, known[0])] = [column]
    elif "problem" not in roles:
        are_problems = are_like_problems(headings) and roles.get("solver") != [HEADER]
        role = "solver" if are_problems else "problem"
        if texts and not known:
            role = _role_of_rows(table, texts[0], headings, None)
        if role == "problem" and texts + counters:
            roles[role] = [*texts, *counters][:1]
        elif texts and not known:
            roles["run" if vocabulary.are_runs(table.filled(texts[0])) else "solver"] = texts[:1]
    elif roles["problem"] == [HEADER] and texts and "solver" not in roles:
        roles["run" if vocabulary.are_runs(table.filled(texts[0])) else "solver"] = texts[:1]
    return roles


def _header_role(table: HeadedTable, roles: Roles, names: list[str]) -> str:
    for role, columns in roles.items():
        if HEADER in columns and role != "statistic":
            return role
    if "problem" in roles and "run" not in roles and vocabulary.are_runs(names):
        return "run"
    if "problem" not in roles and (are_like_problems(names) or roles.get("solver") == [FILE]):
        return "problem"
    if "solver" not in roles:
        named = [name for name in table.real(roles.get("run", [])) if table.is_text(name)]
        if named and vocabulary.are_runs(names) and not vocabulary.are_runs(table.filled(named[0])):
            raise table.ambiguity(
                f"either its columns or the names in {named[0]!r} could be the runs.",
                [with_roles(table, solver=named, run=[HEADER]), with_roles(table, solver=[HEADER])],
            )
        return "solver"
    role = "run" if "problem" in roles or vocabulary.are_runs(names) else "problem"
    possible = [role]
    if problems_may_be_results(table, roles):
        possible.insert(0, "problem")
    raise table.ambiguity(
        f"each of its {len(names)} columns could be a {' or a '.join(possible)}, or one of them "
        "could hold the results.",
        [with_roles(table, **{role: [HEADER]}) for role in possible]
        + [with_roles(table, value=[name]) for name in names[:_MOST_OFFERED]],
        exhaustive=len(names) <= _MOST_OFFERED,
    )


def _unclear_labels(table: HeadedTable, settings: list[str], columns: list[str]) -> Exception:
    settings = list(settings)
    for name in columns[:-2]:
        if name not in settings and is_factor(table, name, settings):
            settings.append(name)
    return table.ambiguity(
        f"{settings[-1]!r} could be a solver, or name the problem.",
        [with_roles(table, problem=settings), with_roles(table, problem=[ROW])],
    )


def _numbers_as_labels(table: HeadedTable, layout: Layout) -> list[str]:
    """Without a column of names, the first may hold a solver's results or the problems' numbers."""
    columns = list(layout.values)
    first, *rest = columns
    if settings := [name for name in table.headings if is_factor(table, name, [])]:
        raise _unclear_labels(table, settings[:1], columns)
    if not table.is_whole(first):
        if table.frame[first].nunique() * _MANY <= table.frame[columns[-1]].nunique():
            layout.doubts.append(
                f"{first!r} is taken for a solver. If it names the problem, give "
                f"{with_roles(table, problem=[first]).flags}."
            )
        return [ROW]
    numbers = table.values(first)
    counts_up = (numbers.diff().dropna() > 0).all() and numbers.max() <= 2 * len(numbers)
    others_differ = not any(map(table.is_whole, rest))
    if not numbers.is_unique or len(rest) < 2:
        raise _unclear_labels(table, [first], columns)
    if not (counts_up and others_differ):
        if not (counts_up or others_differ) or resembles(numbers, table.numbers_of(rest)):
            raise _unclear_labels(table, [first], columns)
        layout.doubts.append(
            f"{first!r} is taken to name the problems. If it is a solver, give "
            f"{with_roles(table, problem=[ROW]).flags}."
        )
    del layout.values[first]
    return [first]


def _unnamed_problems(table: HeadedTable, layout: Layout, labels: list[str]) -> list[str]:
    """Returns what stands for the problem in a table where no column is known to name it."""
    roles = layout.roles
    has_steps = roles.get("step") or any(map(vocabulary.is_step, labels))
    if "run" in roles or "dim" in roles or has_steps:
        return [FILE]
    if vocabulary.are_runs(list(layout.values)):
        raise table.ambiguity(
            "its columns are numbered, and nothing names its rows.",
            [with_roles(table, problem=[ROW], **{role: [HEADER]}) for role in ("run", "solver")],
            exhaustive=False,
        )
    if table.origin.has_twins:
        raise table.ambiguity(
            "another file has the same header, so each file could be a solver or a problem.",
            [with_roles(table, solver=[FILE], problem=[HEADER]), with_roles(table, problem=[FILE])],
        )
    if distinct := [name for name in labels if table.frame[name].is_unique]:
        if distinct[0].lower() in vocabulary.SIZES:
            roles["dim"] = distinct[:1]
            return [FILE]
        return distinct[:1]
    if settings := [name for name in labels if table.frame[name].nunique() > 1]:
        raise _unclear_labels(table, settings, list(layout.values))
    return _numbers_as_labels(table, layout)


def _check_repeats(table: HeadedTable, layout: Layout, *, is_told: bool) -> None:
    """Rows with the same labels are runs, unless something else tells them apart."""
    labels = table.real(layout.columns("solver", "problem", "dim", "instance", "budget"))
    if not labels or layout.roles.get("run") or not table.frame.duplicated(labels).any():
        return
    if ROW in layout.used:
        return
    unused = [name for name in table.headings if name not in layout.used | table.unnamed]
    for column in [*unused, *layout.values]:
        if is_factor(table, column, labels):
            raise unclear_setting(table, column, layout.roles)
    rows = table.frame[labels]
    blocks = (rows != rows.shift()).any(axis=1).cumsum()
    is_in_blocks = blocks.max() == len(rows.drop_duplicates())
    if not is_told and not (is_in_blocks and blocks.value_counts().min() >= _MANY):
        line = rows.duplicated().idxmax()
        problem = layout.columns("problem")
        raise table.ambiguity(
            f"{' '.join(rows.loc[line])} appears twice, again on line {line}. Such rows could be "
            "runs, or different problems.",
            [with_roles(table, run=[ROW])]
            + [with_roles(table, problem=[*problem, name]) for name in (*unused[:2], ROW)],
            exhaustive=False,
        )


def wide_layout(table: HeadedTable, chosen: Roles, choices: ReadOptions) -> Layout:
    chosen = dict(chosen)
    named_values = chosen.pop("value", None)
    labels = label_columns(table, named_values)
    roles = _label_roles(table, chosen, labels)
    taken = {*labels, *columns_in(roles)}
    rest = [name for name in table.headings if name not in taken and not table.is_text(name)]
    by_rows = None
    if row_labels := table.real(roles.get("problem", [])):
        by_rows = pick_labelled_rows(table, row_labels[0], roles, choices)
    naming = table.real(columns_in({r: roles[r] for r in roles if r in vocabulary.LABELS}))
    drop_summary_rows(table, naming or labels[:1], named_values or rest, roles)
    names = [name for name in named_values or rest if not vocabulary.is_no_solver(name)]
    header = _header_role(table, roles, names)
    maximize = bool(choices.maximize)
    columns = named_values or result_columns(table, taken, header, maximize=maximize)
    values, statistic = pick_columns(table, columns, roles, choices)
    if not values or table.frame.empty:
        raise table.refusal("there are no results under the header.")
    if header == "solver" and not chosen.get("solver"):  # `run 1 error` is a run's column too
        header = _header_role(table, roles, list(values.values()))
    roles[header] = roles.get(header) or [HEADER]
    layout = Layout(
        description=f"a column for each {header}",
        roles=roles,
        values=values,
        statistic=statistic or by_rows,
    )
    if "problem" not in roles:
        roles["problem"] = _unnamed_problems(table, layout, labels)
    for role in ("solver", "problem"):
        roles[role] = roles.get(role) or [FILE]
    keep_one_row_of_each_run(table, layout, maximize=maximize)
    unused = [name for name in labels if name not in layout.used | table.unnamed]
    table.leave_out("not results", unused)
    _check_repeats(table, layout, is_told="problem" in chosen)
    return layout
