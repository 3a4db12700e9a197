"""The dialogue at a terminal."""

import re
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from antbench.console import printable, say
from antbench.optimize.satisficing.dialogue import Satisficing, rounds_text
from antbench.reports.cells import number
from antbench_core.errors import InputError

T = TypeVar("T")


def _numbers(text: str) -> list[str]:
    """Separated by commas or spaces; with semicolons, commas are decimal marks."""
    return re.split(
        r"[\s,;]+",
        text.strip(" ,;()[]").replace(",", ".") if ";" in text else text.strip(" ,;()[]"),
    )


def parse_levels(text: str, dialogue: Satisficing, default: str = "") -> list[float]:
    return dialogue._checked(_numbers(text or default))


def _ask(question: str, understand: Callable[[str], T]) -> T:
    while True:
        try:
            print(question, end=" ", flush=True)
            return understand(input().strip())
        except InputError as error:
            say(f"  Sorry: {error}")
        except EOFError:
            raise InputError(
                "the input ended before a solution was accepted. Without a terminal, give --levels."
            ) from None


def _set_goal(dialogue: Satisficing, objective: int, answer: str) -> None:
    if answer:
        values = _numbers(answer)
        if len(values) != 2:
            raise InputError("give two numbers, worst then best, or press Enter.")
        dialogue.set_goal(objective, worst=values[0], best=values[1])  # type: ignore[arg-type]


def _is_yes(answer: str) -> bool:
    if answer.lower() not in ("y", "yes", "n", "no"):
        raise InputError("answer y or n.")
    return answer.lower().startswith("y")


def converse(dialogue: Satisficing) -> None:
    problem = dialogue.problem
    names = problem.objective_names
    where = "on the stored front" if dialogue._front else "under the constraints"
    say(f"Step 1: the range of each objective {where}.")
    for name, (low, high), maximize in zip(names, dialogue.ranges, problem.maximize, strict=True):
        say(f"  {name} ({'maximised' if maximize else 'minimised'}): from {low:.6g} to {high:.6g}")
    say(
        "Step 2: for each, "
        "the worst value you would bear (membership 0) and one that satisfies you (1). "
        "Enter keeps [these]."
    )
    for index, (worst, best) in enumerate(dialogue.goals):
        _ask(
            f"  {printable(names[index])} worst, best [{worst:.6g}, {best:.6g}]:",
            partial(_set_goal, dialogue, index),
        )
    while True:
        usual = ", ".join(
            map(
                number,
                dialogue.rounds[-1].levels if dialogue.rounds else [1.0] * len(dialogue.goals),
            )
        )
        levels = _ask(
            f"Reference levels [{usual}]:", partial(parse_levels, dialogue=dialogue, default=usual)
        )
        say("Step 3: solving.")
        dialogue.solve(levels)
        say(rounds_text(dialogue))
        if _ask(
            "Step 4: accept the last round? To raise one membership, "
            "lower the level of another. [y/n]:",
            _is_yes,
        ):
            return


def conclusion(dialogue: Satisficing) -> str:
    values = zip(dialogue.problem.variables, dialogue.rounds[-1].x, strict=True)
    point = [
        f"  {variable.name} = {value if isinstance(value, str) else number(value, 10)}"
        for variable, value in values
    ]
    return printable("\n".join([rounds_text(dialogue), "", "The point of the last round:", *point]))
