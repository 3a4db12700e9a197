"""What a tuning job returns."""

import math
from dataclasses import dataclass, field
from typing import Any

from antbench.console import plural, printable
from antbench.reports.table import Table, number

_MOST_ROWS = 30


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The result of a tuning job, as `tune` returns it. Printing it gives the verdict.

    Attributes:
        name: The job's name in the store.
        best: The settings to use, as a SPEC that `run` accepts; for an irace scenario, as its
            switches. They are the tuned ones, unless the defaults proved significantly better.
        settings: The value of each tuned parameter in `best`.
        tuned: The winner of the races, in the same form as `best`.
        runs: The training runs spent.
        candidates: The settings raced.
        verdict: What the held-out runs say, in words.
        improved: Whether they show a significant gain over the defaults.
        p: The p-value of that comparison.
        best_median: The median cost of `best` in the held-out runs.
        default_median: That of the defaults.
        by_problem: For each held-out problem, the tuned settings' wins, draws and losses against
            the defaults, and both medians.
        elites: The best candidates, the winner first: each with its `spec`, `settings`, training
            `runs` and, if it had held-out runs, their `median`.
        ablation: With `ablate`, the path from the defaults: each step's `change`, its held-out
            `cost` (the median, or the mean if means are compared), and its test against the last.
        width: How many workers the job was laid out for.
        storage: For `optuna.load_study(study_name=name, storage=storage)`.

    >>> tuning = antbench.tune(
    ...     solver="fre-aco", suites="fre-generated", params={"xi": (0.1, 2)}, max_runs=50
    ... )
    >>> tuning.best == f"fre-aco:xi={tuning.settings['xi']}"
    True
    """

    name: str
    best: str
    settings: dict[str, Any]
    runs: int
    candidates: int
    verdict: str
    improved: bool = False
    p: float = math.nan
    best_median: float = math.nan
    default_median: float = math.nan
    storage: str
    tuned: str = ""
    by_problem: list[dict[str, Any]] = field(default_factory=list)
    elites: list[dict[str, Any]] = field(default_factory=list)
    ablation: list[dict[str, Any]] = field(default_factory=list)
    width: int = 0

    def _path(self) -> str:
        rows = [[self.ablation[0]["change"], number(self.ablation[0]["cost"]), "", ""]]
        for step in self.ablation[1:]:
            tally = f"{step['wins']} / {step['draws']} / {step['losses']}"
            rows.append([step["change"], number(step["cost"]), tally, number(step["p"], 2)])
        columns = ["change", "held-out cost", "win / draw / lose", "p"]
        return f"\n{Table(columns=columns, rows=rows).text()}\n"

    def _split(self) -> str:
        rows = [
            [
                row["problem"],
                f"{row['wins']} / {row['draws']} / {row['losses']}",
                number(row["tuned_median"]),
                number(row["default_median"]),
            ]
            for row in self.by_problem[:_MOST_ROWS]
        ]
        columns = ["held-out problem", "win / draw / lose", "tuned median", "defaults' median"]
        more = len(self.by_problem) - len(rows)
        rest = f"\nand {more:,} more, which the JSON form has" if more else ""
        return f"\n{Table(columns=columns, rows=rows).text()}{rest}\n"

    def __str__(self) -> str:
        spent = f"raced {plural(self.candidates, 'candidate')} in {plural(self.runs, 'run')}."
        split = [self._split()] if len(self.by_problem) > 1 else []
        split += [self._path()] if self.ablation else []
        lines = [f"{self.name}: {spent}", *split, self.verdict, f"{heading_of(self)}:", self.best]
        return printable("\n".join(lines))


def heading_of(tuning: Tuning) -> str:
    """What may be claimed for `best`."""
    if tuning.improved or math.isnan(tuning.p):
        return "Best settings"
    if tuning.best != tuning.tuned:
        return "Keep the defaults"
    return "Tuned settings, not shown to be better than the defaults"
