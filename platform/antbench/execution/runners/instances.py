"""The instances of runners, from a folder, a list file or a list, and their best known values."""

import glob
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from antbench.console import listed
from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_instances, parse_real
from antbench_core.files.sheets import Row, Sheet, is_number, read_sheet
from antbench_core.files.text import read_bytes, read_text
from antbench_core.hashing import digest
from antbench_core.names import natural_order
from antbench_core.processes.program_code import MOST_CARRIED
from antbench_core.user_code.audit import suspended
from antbench_core.user_code.contents import Contents
from antbench_core.user_code.copying import dumps, load_copy
from antbench_core.user_code.files import unpacked
from antbench_core.user_code.inputs import MISSING, file_state

_LONGEST_NAME = 200
_LIST_SUFFIXES = (".txt", ".list", ".lst", "")
_ALWAYS_CARRIED = 2**20  # bytes
_NAME_HEADINGS = ("instance", "instances", "name", "file", "problem", "instancename", "filename")
_VALUE_HEADINGS = (
    *("bestknown", "best", "bks", "bkv", "bestknownvalue", "bestknownsolution", "bestknowncost"),
    *("optimum", "opt", "optimal", "ub", "upperbound", "cost", "value", "objective"),
)
_MOST_TITLE_ROWS = 10
_NO_VALUE = ("", "-", "?", "na", "n/a", "nan", "none", "unknown")

_copies: dict[tuple[str, str], str] = {}  # of the files that this machine lacks


def _is_file(item: object) -> bool:
    with suppress(ValueError):  # text with a null is no path
        return isinstance(item, str | os.PathLike) and os.path.isfile(item)
    return False


@dataclass(frozen=True, kw_only=True)
class Instance:
    """Holds one instance. It is known by its `content`, and shown by its `name`."""

    name: str
    content: str  # a hash
    pickled: bytes  # as the user gave it, so that no run sees what another did to it
    word: str | None  # on a command line; None for an object that has no such form
    state: str = ""  # of its file, if it is one
    may_travel: bool = False  # whether a worker may be on another machine
    data: bytes | None = None  # of its file, once it has been sent somewhere

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        if self.state and self.data is None:
            limit = MOST_CARRIED if self.may_travel else _ALWAYS_CARRIED
            path = Path(self.word or "")
            with suspended(), suppress(OSError):
                state["data"] = path.read_bytes() if path.stat().st_size <= limit else None
        return state

    def path_here(self) -> str | None:
        """Returns its word, which for a file is a path at which this machine has that content."""
        if not (self.state and self.word):
            return self.word
        with suspended():
            if file_state(self.word) == self.state:
                return self.word
            key = self.word, self.state
            if self.data is not None and key not in _copies:
                _copies[key] = unpacked({self.word: self.data}) + self.word
            if key in _copies and file_state(_copies[key]) == self.state:
                return _copies[key]
        raise InputError(f"the instance {self.name} has changed or gone since the command began.")

    def value(self) -> Any:
        """Returns it for a function. A file has its full path, as text or as a Path."""
        given = load_copy(self.pickled).value
        if not self.state:
            return given
        return self.path_here() if isinstance(given, str) else Path(self.path_here() or "")

    @property
    def is_too_large_to_send(self) -> bool:
        return bool(self.state) and Path(self.word or "").stat().st_size > MOST_CARRIED

    def lacking_here(self) -> list[str]:
        with suppress(InputError):
            self.path_here()
            return []
        return [f"the instance {self.word}, which is too large to be sent"]


def _in_folder(folder: str) -> dict[str, str]:
    """Returns the path of each file below it, by its name. Hidden files are left out."""
    found = {}
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        if "ledger.db" in names:
            folders.clear()
            continue
        for path in (os.path.join(parent, name) for name in names if not name.startswith(".")):
            found[os.path.relpath(path, folder)] = path
        limits.check_limit(len(found), limits.PROBLEMS, "the number of files")
    if not found:
        raise InputError(f"the folder {folder} has no files.")
    return {name: found[name] for name in sorted(found, key=natural_order)}


def _listed_in(file: Path) -> list[str] | None:
    """Returns the paths in a list file, or None if it names no file at all."""
    try:
        lines = [line.strip() for line in read_text(file).splitlines()]
    except InputError:
        return None
    names = [line for line in lines if line and not line.startswith("#")]
    paths = []
    for name in names[: limits.PROBLEMS + 1]:
        name = name if _is_file(file.parent / name) else re.sub(r"\s+#.*", "", name).strip('"')
        paths.append(next(filter(_is_file, [str(file.parent / name), name]), None))
        if len(paths) > 100 and not any(paths):
            return None
    if not any(paths):
        return None
    if None in paths:
        raise InputError(f"{file} lists {names[paths.index(None)]!r:.80}, which is not a file.")
    return list(filter(None, paths))


def instance_values(given: object, *, may_be_words: bool = False) -> list[Any] | dict[str, Any]:
    """Returns the instances, by their names if they have any.

    Text is a folder, a list file, a pattern such as cnf/*.cnf, or numbers such as 1-20. If it
    `may_be_words`, any other text is words with commas between them.
    """
    if isinstance(given, str | os.PathLike):
        text = os.fspath(given)
        if isinstance(given, str) and re.fullmatch(r"[\d\s,-]+", text):
            return list(parse_instances(text))
        if os.path.isdir(text):
            return _in_folder(text)
        if _is_file(text):
            paths = _listed_in(Path(text))
            if paths is None and not may_be_words and Path(text).suffix in _LIST_SUFFIXES:
                raise InputError(f"{text} is taken for a list, but none of its lines is a file.")
            return paths or [given]
        if paths := list(filter(_is_file, glob.glob(text, recursive=True))):
            return sorted(paths, key=natural_order)
        if isinstance(given, str) and (may_be_words or all(map(_is_file, text.split(",")))):
            return list(text.split(","))
        raise InputError(f"there is no folder or file {text!r:.200}.")
    if isinstance(given, Mapping) and not may_be_words:
        instances: Any = {str(name): item for name, item in given.items()}
    elif isinstance(given, Mapping | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"expected a list, not {given!r:.60}.")
    else:
        instances = list(islice(given, limits.PROBLEMS + 1))
    limits.check_limit(len(instances), limits.PROBLEMS, "their number")
    if not instances:
        raise InputError("name at least one.")
    return instances  # type: ignore[no-any-return]


def _names(values: Sequence[Any]) -> list[str]:
    """Files are named from the folder that has them all."""
    folders = [str(Path(item).absolute().parent) for item in values if _is_file(item)]
    home = os.path.commonpath(folders) if folders else ""
    names = []
    for number, item in enumerate(values, 1):
        is_plain = isinstance(item, str | int | float | os.PathLike) and str(item).strip()
        plain = os.path.relpath(item, home) if _is_file(item) else str(item) if is_plain else ""
        names.append(plain if 0 < len(plain) <= _LONGEST_NAME else f"instance {number}")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{repeated[0]} is given twice.")
    return names


def _instance(name: str, value: Any, *, may_travel: bool) -> Instance:
    name = "".join(character if character.isprintable() else "?" for character in name)
    if _is_file(value):
        path = os.path.abspath(value)
        if (state := file_state(path) or MISSING) == MISSING:
            read_bytes(Path(path))  # raises an error that says why
        content = digest(state, Path(path).suffix)  # many programs choose their reader by it
        return Instance(
            name=name,
            content=content,
            pickled=dumps(value),
            word=path,
            state=state,
            may_travel=may_travel,
        )
    is_a_path = isinstance(value, os.PathLike)
    content = Contents([value]).digest
    if (is_a_path or isinstance(value, str)) and "\0" not in str(value) and os.path.isdir(value):
        content = digest([(key, file_state(path)) for key, path in _in_folder(str(value)).items()])
    elif is_a_path:
        raise InputError(f"there is no file {value}.")
    has_a_word = (is_a_path or isinstance(value, str) or is_number(str(value))) and "\0" not in str(
        value
    )
    return Instance(
        name=name, content=content, pickled=dumps(value), word=str(value) if has_a_word else None
    )


def read_instances(given: object, *, may_travel: bool, but: object = None) -> list[Instance]:
    """`but` may be the file of best known values, which may lie among the instances."""
    values = instance_values(given)
    named = values if isinstance(values, dict) else dict(zip(_names(values), values, strict=True))
    files = list(filter(_is_file, named.values()))
    if files and (
        others := [x for x in named.values() if isinstance(x, str) and not os.path.exists(x)]
    ):
        raise InputError(f"the others are files, but there is no file {others[0]!r:.200}.")
    if isinstance(but, str | os.PathLike) and _is_file(but):
        named = {k: x for k, x in named.items() if not (_is_file(x) and Path(x).samefile(but))}
    instances = [_instance(name, value, may_travel=may_travel) for name, value in named.items()]
    # A runner may tell such twins apart by their names.
    counts = Counter(instance.content for instance in instances)
    return [
        replace(item, content=digest(item.content, item.name)) if counts[item.content] > 1 else item
        for item in instances
    ]


def twins_among(instances: Sequence[Instance]) -> list[list[str]]:
    """Returns the names of the files that have the same content, in groups."""
    groups = defaultdict(list)
    for instance in instances:
        if instance.state:
            groups[instance.state].append(instance.name)
    return [names for names in groups.values() if names[1:]]


def _columns(sheet: Sheet) -> tuple[int, int, list[Row]]:
    """Returns the places of the names and of the values, and the rows below any header."""
    for index, row in enumerate(sheet.rows[:_MOST_TITLE_ROWS]):
        headings = [re.sub(r"[\W_]", "", cell.lower()) for cell in row.cells]
        names = [place for place, heading in enumerate(headings) if heading in _NAME_HEADINGS]
        values = [place for place, heading in enumerate(headings) if heading in _VALUE_HEADINGS]
        is_a_header = headings[1:] and not any(map(is_number, row.cells))
        if len(values) == 1 and is_a_header:
            rows = sheet.rows[index + 1 :]
            if wide := [item.line for item in rows if len(item.cells) > len(headings)]:
                raise InputError(f"line {wide[0]} has more cells than the header.")
            return (names or [int(values == [0])])[0], values[0], rows
    if max(len(row.cells) for row in sheet.rows) != 2:
        raise InputError(
            "expected two columns, with the instance and its value. In a wider table, name them "
            "instance and best_known, and give no other column a name such as cost."
        )
    first = sheet.rows[0].cells
    return 0, 1, sheet.rows[len(first) == 2 and not is_number(first[1]) :]


def _values_in(path: Path) -> dict[str, float]:
    sheet = read_sheet(path)
    with located(path):
        name, value, rows = _columns(sheet)
    found: dict[str, float] = {}
    for row in rows:
        if len(row.cells) <= max(name, value) or row.cells[value].lower() in _NO_VALUE:
            continue
        number = sheet.number(row, value)
        with located(sheet.place(row.line, value)):
            if found.setdefault(row.cells[name], parse_real(number)) != number:
                raise InputError(f"{row.cells[name]} has two different values.")
    return found


def _spellings(name: str) -> list[str]:
    """From the most exact: its name, that without its folders, and each without its endings."""
    forms = [name, Path(name).name]
    for _ in range(2):
        forms += [re.sub(r"\.[^\W\d]\w*$", "", form) for form in forms[-2:]]
    return list(dict.fromkeys(forms))


def best_known_values(given: object, instances: Sequence[Instance]) -> dict[str, float]:
    """Takes a table of two columns or a mapping, and returns the value of each instance by name."""
    if isinstance(given, str | os.PathLike):
        table = _values_in(Path(given))
    elif hasattr(given, "items"):
        table = {str(name): parse_real(value) for name, value in given.items() if value is not None}
    else:
        raise InputError(f"expected a file, or values by name, not {given!r:.60}.")
    by_path = {os.path.abspath(key): key for key in table if "/" in key}
    keys = {}
    for instance in instances:
        forms = [instance.name, by_path.get(instance.word or ""), *_spellings(instance.name)]
        if key := next((form for form in forms if form in table), None):
            keys[instance.name] = key
    for key, count in Counter(keys.values()).items():
        if count > 1:
            names = listed([name for name in keys if keys[name] == key], 4)
            raise InputError(f"{key} could be any of {names}. Give their names in full.")
    if not keys:
        raise InputError(
            f"it has none of the instances. They have names such as {instances[0].name}, and it "
            f"has {listed(list(table), 3) or 'no values'}."
        )
    return {name: table[key] for name, key in keys.items()}
