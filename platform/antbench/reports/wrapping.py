"""Names on several lines."""

import re


def wrapped(name: str, characters: int) -> list[str]:
    """It breaks after a separator, and within a word only if that is twice too long."""
    lines = [""]
    for word in re.findall(rf"[^\s:,/_-]{{0,{2 * characters}}}[\s:,/_-]?", name):
        if lines[-1] and word and len(lines[-1] + word.rstrip()) > characters:
            lines.append("")
        lines[-1] += word
    return [line.strip() for line in lines]
