"""How numbers and long names are written in tables. A cell is a string that may keep its value."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass


class Number(str):
    """DataFrames and spreadsheets take its value, at full precision."""

    value: float

    @classmethod
    def of(cls, value: float, text: str) -> "Number":
        cell = cls("-" if math.isnan(value) else text)
        cell.value = value
        return cell


class Abridged(str):
    """Shows the start of a long text. DataFrames and spreadsheets take its whole value."""

    value: str

    @classmethod
    def of(cls, value: str, characters: int) -> "Abridged":
        cell = cls(value if len(value) <= characters else f"{value[: characters - 1]}…")
        cell.value = value
        return cell


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One solver's result on one problem, in the table of a paper."""

    centre: Number
    spread: Number | None
    statistic: str  # "mean", which goes with the sd, or "median", with the interquartile range
    mark: str = ""
    remark: str = ""
    is_best: bool = False

    @property
    def spread_text(self) -> str:
        if self.spread is None:
            return ""
        return f"± {self.spread}" if self.statistic == "mean" else f"({self.spread})"

    def __str__(self) -> str:
        return " ".join(filter(None, [self.centre, self.spread_text, self.remark, self.mark]))


Cell = str | Estimate


def number(value: float, digits: int = 4) -> Number:
    return Number.of(value, f"{value + 0.0:.{digits}g}")


def fixed(value: float, decimals: int = 2) -> Number:
    return Number.of(value, f"{value:.{decimals}f}")


def scientific(value: float, digits: int = 3) -> Number:
    return Number.of(value, f"{value + 0.0:.{digits - 1}e}")


def percent(share: float) -> Number:
    """Never rounds a near miss up to 100%, or a rare success down to 0%."""
    shown = min(max(share, 0.01), 0.99) if 0 < share < 1 else share
    return Number.of(share, f"{shown:.0%}")


def count(value: float) -> Number:
    return Number.of(value, "never" if math.isinf(value) else f"{value:,.0f}")


def running_time(seconds: float) -> Number:
    return number(seconds, 3) if seconds < 1000 else count(seconds)


def digits_to_tell_apart(values: Iterable[float], *, least: int) -> int:
    distinct = set(values)
    enough = (n for n in range(least, 17) if len({number(v, n) for v in distinct}) == len(distinct))
    return next(enough, 17)


def cell_of(value: object, digits: int = 10) -> str:
    """Of a setting or a variable, which may be anything."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "-" if value is None else str(value)
    is_exact = isinstance(value, int) or digits > 16
    return Number.of(value, str(value)) if is_exact else number(value, digits)


def short(label: str, width: int = 44) -> str:
    label = "".join(character if character.isprintable() else "?" for character in label)
    return label if len(label) <= width else f"{label[: width // 2 - 1]}…{label[-(width // 2) :]}"


def wrapped(name: str, characters: int) -> list[str]:
    """It breaks after a separator, and within a word only if that is twice too long."""
    lines = [""]
    for word in re.findall(rf"[^\s:,/_-]{{0,{2 * characters}}}[\s:,/_-]?", name):
        if lines[-1] and word and len(lines[-1] + word.rstrip()) > characters:
            lines.append("")
        lines[-1] += word
    return [line.strip() for line in lines]
