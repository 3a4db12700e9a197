"""A program's command as one line of text, such as `./de {F}:F=0.5`. No shell ever sees it."""

import os
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from antbench_core.errors import InputError
from antbench_core.names import fold

_PLACEHOLDER = re.compile(r"(?<!\$)\{([^\W\d][\w.-]*)\}")
_NEEDS_NO_QUOTES = re.compile(r"[\w@%+=,./{}-]+")
_QUOTED_OR_SETTING = re.compile(r"""'[^']*'|"(?:[^"\\]|\\.)*"|\\.|:\s*([\w.-]+)\s*=""")
_OF_ANY_PROGRAM = ("label", "timeout")


def command_words(given: object) -> list[str]:
    """Takes a list of words, or one line with the quotes of a shell."""
    if isinstance(given, str):
        try:
            given = shlex.split(given)
        except ValueError as error:
            raise InputError(f"the command {given!r:.80} cannot be split: {error}.") from None
    words = [given] if isinstance(given, os.PathLike) else given
    if not (isinstance(words, list | tuple) and words):
        raise InputError(f"a command is a list of words, not {given!r:.60}.")
    for word in words:
        if not isinstance(word, str | int | float | os.PathLike) or "\0" in str(word):
            raise InputError(f"each word of a command must be text, and {word!r:.60} is not.")
    texts = list(map(str, words))
    if isinstance(words[0], os.PathLike) and "/" not in texts[0]:  # Path("./de") loses its ./
        texts[0] = f"./{texts[0]}"
    return texts


def _quoted(word: str) -> str:
    return "'" + word.replace("'", "'\"'\"'") + "'"


def command_text(words: Sequence[str]) -> str:
    """A single word without a slash is quoted, which tells it from the name of a solver."""
    if len(words) == 1 and "/" not in words[0]:
        return _quoted(words[0])
    return " ".join(word if _NEEDS_NO_QUOTES.fullmatch(word) else _quoted(word) for word in words)


def split_command(spec: str) -> tuple[str, str]:
    """Returns the command, and the `key=value,...` after its colon.

    A colon within quotes, or in a word such as -XX:Foo=1, belongs to the command.
    """
    for found in _QUOTED_OR_SETTING.finditer(spec):
        if found[1]:
            head = spec[: found.start()].strip()
            known = map(fold, [*_PLACEHOLDER.findall(head), *_OF_ANY_PROGRAM])
            if fold(found[1]) in known or not re.search(r"\s", head) or head.endswith("}"):
                return head, spec[found.start() + 1 :]
    return spec.strip(), ""


def with_words(spec: str, change: Callable[[list[str]], list[str]]) -> str:
    """Returns the SPEC of a program with other words, and the same settings."""
    command, settings = split_command(spec)
    return command_text(change(command_words(command))) + (f":{settings}" if settings else "")


def words_from(folder: Path, words: Sequence[str]) -> list[str]:
    """Returns a command that was written for that folder, for use in the working folder."""
    placed = []
    for place, word in enumerate(words):
        flag, value = split_flag(word)
        is_a_path = ("/" in value or (place and "." in value)) and not value.startswith("/")
        if is_a_path and folder != Path() and os.path.exists(folder / value):
            word = flag + str(folder / value)
        placed.append(word)
    return placed


def placeholders(words: Sequence[str]) -> dict[str, bool]:
    """Returns each name in braces, and whether it must get a value.

    In a word with spaces, which may be a script, braces often mean something else.
    """
    found: dict[str, bool] = {}
    for word in words:
        for name in _PLACEHOLDER.findall(word):
            found[name] = found.get(name, False) or not re.search(r"\s", word)
    return found


def placeholders_of_run(instance: str | None, seed: int, cutoff: float | None) -> dict[str, str]:
    """Returns the values that antbench gives to the placeholders of a runner."""
    limit = f"{cutoff or 0:.6f}".rstrip("0").rstrip(".")
    return {"instance": instance or "", "seed": str(seed), "cutoff": limit}


def filled(word: str, values: Mapping[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), word)


def split_flag(word: str) -> tuple[str, str]:
    """Splits a word such as `--mesh=a.dat` into its flag and its value."""
    flag, equals, value = word.partition("=")
    return (flag + equals, value) if equals and word.startswith("-") else ("", word)
