"""The lines of an irace file, without comments, and the words in them."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path

from antbench_core.files.text import read_text

_QUOTED = r""""(?:[^"\\]|\\.)*"|'[^']*'"""
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^#])*")


def content_lines(path: Path) -> Iterator[tuple[str, str]]:
    """Each line that holds something, after its place for messages."""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if content := _BEFORE_COMMENT.findall(line)[0].strip():
            yield f"{path}, line {number}", content


def statements(path: Path) -> Iterator[tuple[str, str]]:
    """As `content_lines`, but an open bracket continues on the next line."""
    start = text = ""
    for place, line in content_lines(path):
        start = start or place
        text = f"{text} {line}".strip()
        bare = re.sub(_QUOTED, "", text)
        if bare.count("(") <= bare.count(")"):
            yield start, text
            start = text = ""
    if text:
        yield start, text


def words(text: str) -> list[str]:
    """Split at spaces outside quotes, with the quotes taken off."""
    return ["".join(groups) for groups in re.findall(r""""([^"]*)"|'([^']*)'|(\S+)""", text)]


def items(text: str) -> list[str]:
    """Split at commas outside quotes and brackets, each without its outer quotes."""
    found = [""]
    depth = 0
    for piece in re.findall(rf"{_QUOTED}|.", text):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and not depth:
            found.append("")
        else:
            found[-1] += piece
    stripped = [item.strip() for item in found if item.strip()]
    return [item[1:-1] if re.fullmatch(_QUOTED, item) else item for item in stripped]


def shell_words(text: str) -> list[str]:
    """As a shell would split it, but nothing in it is expanded or run."""
    try:
        return shlex.split(text)
    except ValueError:  # a quote that is never closed is a plain character
        return text.split()
