"""The lines of an irace file, without comments."""

import re
from collections.abc import Iterator
from pathlib import Path

from antbench_core.files.text import read_text

_BEFORE_COMMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^#])*""")


def content_lines(path: Path) -> Iterator[tuple[str, str]]:
    """Each line that holds something, after its place for messages."""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if content := _BEFORE_COMMENT.findall(line)[0].strip():
            yield f"{path}, line {number}", content


def words(text: str, separators: str = r"\s") -> list[str]:
    """Split at separators outside quotes, with the quotes taken off."""
    found = re.findall(rf""""([^"]*)"|'([^']*)'|([^{separators}]+)""", text)
    return ["".join(groups) for groups in found]
