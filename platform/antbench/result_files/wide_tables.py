"""Tables with a column for each solver, problem or run."""

from antbench.analysis.problem_names import are_like_problems
from antbench.result_files import vocabulary
from antbench.result_files.cells import is_value
from antbench.result_files.choices import Choices
from antbench.result_files.grid import FILE, HEADER, ROW, Grid
from antbench.result_files.layout import Layout, add_named_roles, flag, is_factor, ways_to_split
from antbench.result_files.summaries import (
    drop_summary_rows,
    pick_columns,
    pick_labelled_rows,
    say_left_out,
)
from antbench_core.errors import InputError

_SIZES = ("n", "m", "size")  # of a problem, in tables of combinatorial ones
_FEWEST_RUNS = 5  # rows in a block that pass for runs without the user saying so


def _label_columns(grid: Grid) -> list[str]:
    """Those before the first with results, and later ones if their names leave no doubt."""
    labels: list[str] = []
    for name in grid.headings[:-1]:
        is_counter = vocabulary.COUNTER.fullmatch(vocabulary.key(name)) and not labels
        is_named = vocabulary.has_role(name) or is_counter or name.lower() in _SIZES
        is_description = vocabulary.DESCRIPTION.fullmatch(vocabulary.key(name))
        is_index = name in grid.unnamed and not labels
        if not (grid.is_text(name) or is_index or is_description):
            is_whole = all(cell.isdecimal() or not is_value(cell) for cell in grid.filled(name))
            if not (is_named and is_whole) and not vocabulary.columns_for("problem", [name]):
                break
        labels.append(name)
    later = [name for name in grid.headings[len(labels) :] if len(name) > 1]
    later = [name for name in later if vocabulary.has_role(name)]
    return labels + [name for name in later if grid.is_text(name) or grid.is_whole(name)]


def _header_role(grid: Grid, roles: dict[str, list[str]], names: list[str]) -> str:
    for role, columns in roles.items():
        if HEADER in columns:
            return role
    keys = list(map(vocabulary.key, names))
    if (
        "problem" in roles
        and "run" not in roles
        and all(map(vocabulary.RUN_HEADING.fullmatch, keys))
    ):
        return "run"
    if "solver" in roles:
        if "problem" not in roles and (are_like_problems(names) or roles["solver"] == [FILE]):
            return "problem"
        raise grid.refusal(
            f"the results could be in any of {len(names)} columns. Choose, as in "
            f"{flag('columns', f'value={names[0]}')}. If each column is a problem, give "
            "--columns problem=header."
        )
    return "problem" if "problem" not in roles and are_like_problems(names) else "solver"


def _unclear_settings(grid: Grid, settings: list[str], columns: list[str]) -> InputError:
    settings = list(settings)
    for name in columns[:-2]:
        if name not in settings and is_factor(grid, name, settings):
            settings.append(name)
    return grid.refusal(
        f"{settings[-1]!r} could be a solver, or name the problem. Give "
        f"{flag('columns', 'problem=' + '+'.join(settings))}, or --columns problem=row if each row "
        "is a problem."
    )


def _numbers_as_labels(grid: Grid, layout: Layout) -> list[str]:
    """Without a column of names, the first may hold a solver's results or the problems' numbers."""
    columns = list(layout.values)
    first = columns[0]
    if settings := [name for name in columns if is_factor(grid, name, [])]:
        raise _unclear_settings(grid, settings[:1], columns)
    if not grid.is_whole(first):
        if grid.frame[first].nunique() * _FEWEST_RUNS <= grid.frame[columns[-1]].nunique():
            layout.doubts.append(
                f"{first!r} is taken for a solver. If it names the problem, give "
                f"{flag('columns', f'problem={first}')}."
            )
        return [ROW]
    numbers = grid.values(first)
    counts_up = (numbers.diff().dropna() > 0).all() and numbers.max() <= 2 * len(numbers)
    others_differ = not any(map(grid.is_whole, columns[1:]))
    if numbers.is_unique and len(columns) > 2 and (counts_up or others_differ):
        if not (counts_up and others_differ):
            layout.doubts.append(
                f"{first!r} is taken to name the problems. If it is a solver, give "
                "--columns problem=row."
            )
        del layout.values[first]
        return [first]
    raise _unclear_settings(grid, [first], columns)


def _check_repeats(grid: Grid, layout: Layout, *, is_told: bool) -> None:
    """Rows with the same labels are runs, unless something else tells them apart."""
    labels = [name for names in layout.roles.values() for name in names if name in grid.frame]
    if not labels or layout.roles.get("run") or not grid.frame.duplicated(labels).any():
        return
    if ROW in layout.used:
        return
    unused = [name for name in grid.headings if name not in layout.used | grid.unnamed]
    for column in [*unused, *list(layout.values)[:1]]:
        if is_factor(grid, column, labels):
            raise grid.refusal(ways_to_split(grid, column, layout.roles))
    rows = grid.frame[labels]
    blocks = (rows != rows.shift()).any(axis=1).cumsum()
    is_in_blocks = blocks.max() == len(rows.drop_duplicates())
    if not is_told and not (is_in_blocks and blocks.value_counts().min() >= _FEWEST_RUNS):
        line = rows.duplicated().idxmax()
        raise grid.refusal(
            f"{' '.join(rows.loc[line])} appears twice, again on line {line}. If such rows are "
            "runs, give --columns run=row; if a column tells them apart, --columns problem=A+B."
        )


def _result_columns(grid: Grid, taken: set[str]) -> list[str]:
    rest = [name for name in grid.headings if name not in taken]
    facts = [name for name in rest if vocabulary.DESCRIPTION.fullmatch(vocabulary.key(name))]
    # One number makes a column a solver's, so that a mistyped cell is an error and loses no solver.
    texts = [name for name in rest if not any(map(is_value, grid.filled(name)))]
    texts = [name for name in texts if grid.filled(name)]
    tallies = [name for name in rest if name in grid.unnamed and name in texts]
    say_left_out(grid, "not results", [name for name in facts + texts if name not in tallies])
    columns = [name for name in rest if name not in facts + texts]
    if nameless := [name for name in columns if name in grid.unnamed]:
        raise grid.refusal(f"{nameless[0]} has numbers, but a name is missing above them.")
    return columns


def _label_roles(
    grid: Grid, chosen: dict[str, list[str]], labels: list[str]
) -> dict[str, list[str]]:
    roles = dict(chosen)
    add_named_roles(grid, roles, labels)
    roles.pop("status", None)
    taken = {name for names in roles.values() for name in names}
    if "solver" not in chosen and "problem" not in roles and "solver" in roles:
        # In the corner, `Algorithm` may say what the columns are.
        names = [
            name for name in grid.filled(roles["solver"][0]) if not vocabulary.is_summary(name)
        ]
        if are_like_problems(names) and not are_like_problems(grid.headings[len(labels) :]):
            roles["problem"] = roles.pop("solver")
    texts = [name for name in labels if name not in taken and grid.is_text(name)]
    texts.sort(key=lambda name: -grid.frame[name].nunique())
    counters = [name for name in labels if vocabulary.COUNTER.fullmatch(vocabulary.key(name))]
    if "problem" in roles and roles["problem"] != [HEADER]:
        return roles
    headings = grid.headings[len(labels) :]
    is_transposed = roles.get("problem") == [HEADER] or (
        are_like_problems(headings)
        and not any(are_like_problems(grid.filled(n)) for n in texts[:1])
    )
    if is_transposed and texts and "solver" not in roles:
        is_run = all(
            vocabulary.RUN_HEADING.fullmatch(vocabulary.key(c)) for c in grid.filled(texts[0])
        )
        roles["run" if is_run else "solver"] = texts[:1]
    elif not is_transposed and "solver" not in roles.keys() - chosen.keys() and texts + counters:
        roles["problem"] = [*texts, *counters][:1]
    return roles


def wide_layout(grid: Grid, chosen: dict[str, list[str]], choices: Choices) -> Layout:
    chosen = dict(chosen)
    named_values = chosen.pop("value", None)
    labels = _label_columns(grid)
    roles = _label_roles(grid, chosen, labels)
    in_use = [name for names in roles.values() for name in names if name in grid.frame]
    by_rows = None
    if row_labels := [name for name in in_use if name in roles.get("problem", [])]:
        by_rows = pick_labelled_rows(grid, row_labels[0], choices.by)
    solver_labels = roles.get("solver", [])
    drop_summary_rows(
        grid, [name for name in {*labels, *in_use} - {*solver_labels} if name in grid.frame]
    )
    columns = named_values or _result_columns(grid, {*labels, *in_use})
    values, statistic = pick_columns(grid, columns, choices.by)
    if not values or grid.frame.empty:
        raise grid.refusal("there are no results under the header.")
    header = _header_role(grid, roles, list(values.values()))
    roles.setdefault(header, [HEADER])
    layout = Layout(
        description=f"a column for each {header}",
        roles=roles,
        values=values,
        statistic=statistic or by_rows,
    )
    if "problem" not in roles:
        roles["problem"] = _unlabelled_problems(grid, layout, labels)
    roles.setdefault("solver", [FILE])
    unused = [name for name in labels if name not in layout.used | grid.unnamed]
    say_left_out(grid, "not results", unused)
    _check_repeats(grid, layout, is_told="problem" in chosen)
    return layout


def _unlabelled_problems(grid: Grid, layout: Layout, labels: list[str]) -> list[str]:
    if "run" in layout.roles or "dim" in layout.roles:
        return [FILE]
    if all(vocabulary.RUN_HEADING.fullmatch(vocabulary.key(name)) for name in layout.values):
        raise grid.refusal(
            "its columns are numbered, and nothing names its rows. If the rows are problems, "
            "give --columns problem=row,run=header or problem=row,solver=header."
        )
    if grid.origin.has_twins:
        raise grid.refusal(
            "another file has the same header. If each file is a solver, give --columns "
            "solver=file,problem=header; if each is a problem, --columns problem=file."
        )
    if distinct := [name for name in labels if grid.frame[name].is_unique]:
        if distinct[0].lower() in _SIZES:
            layout.roles["dim"] = distinct[:1]
            return [FILE]
        return distinct[:1]
    if settings := [name for name in labels if grid.frame[name].nunique() > 1]:
        raise _unclear_settings(grid, settings, list(layout.values))
    return _numbers_as_labels(grid, layout)
