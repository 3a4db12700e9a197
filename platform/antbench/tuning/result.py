"""What a tuning job returns."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import optuna

from antbench.console import plural, printable
from antbench.reports.drawing import Chart, render
from antbench.reports.formats.html import Picture, notebook_output
from antbench.reports.tuning_plots import TITLES
from antbench.reports.tuning_tables import ablation_table, elites_table, heading_of, held_out_table
from antbench.tuning.study import study_from_json
from antbench_core.names import match_name

_MOST_ROWS = 30


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The result of a tuning job, as `tune` returns it. Printing it gives the verdict.

    Attributes:
        name: The job's name in the store.
        best: The settings to use, as a SPEC that `run` accepts; for an irace scenario, as its
            switches. They are the tuned ones, unless the defaults proved significantly better.
        settings: The value of each tuned parameter in `best`. If a function defines the space, what
            it returns for those values.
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
        ablation: With `ablate`, the path from the defaults. Each step has its `change`, its test
            against the step before, and the `shift` of the cost that goes with that test. If
            `is_relative`, the shift is a share of the cost. `cost` is the median of all held-out
            runs, or their mean if means are compared; it mixes the scales of different problems.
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

    def _antbench_content(self) -> "Tuning":
        """A user's code may hold this result. Its figures and its study must not change a key."""
        return replace(self)

    def figure(self, name: str) -> Chart:
        """The plot of that `name`: progress, parameters, importance, race, held-out or ablation."""
        figures: dict[str, Chart] = vars(self).get("_figures", {})
        return figures[match_name(name, figures, "figure")]

    @cached_property
    def study(self) -> optuna.Study:
        """The job's study, in memory. Its `best_params` are those of the winner of the races."""
        if "_study" not in vars(self):  # it was made from its fields
            return optuna.load_study(study_name=self.name, storage=self.storage)
        return study_from_json(self.name, vars(self)["_study"])

    @property
    def _heading(self) -> str:
        candidates = plural(self.candidates, "candidate")
        return f"{self.name}: raced {candidates} in {plural(self.runs, 'run')}."

    def __str__(self) -> str:
        tables = []
        if len(self.by_problem) > 1:
            more = len(self.by_problem) - _MOST_ROWS
            rest = f"\nand {more:,} more, which the JSON form has" if more > 0 else ""
            table = replace(held_out_table(self.by_problem[:_MOST_ROWS]), title="")
            tables.append(f"\n{table.text()}{rest}\n")
        if self.ablation[1:]:
            tables.append(f"\n{replace(ablation_table(self.ablation), title='').text()}\n")
        lines = [self._heading, *tables, self.verdict, f"{heading_of(vars(self))}:", self.best]
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        tables = [elites_table(self.elites)]
        if len(self.by_problem) > 1:
            tables.append(held_out_table(self.by_problem[:_MOST_ROWS]))
        if self.ablation[1:]:
            tables.append(ablation_table(self.ablation))
        figures = islice(vars(self).get("_figures", {}).items(), 2)
        pictures = [
            Picture(title=TITLES[name], content=render(item, "svg")) for name, item in figures
        ]
        paragraphs = [self._heading, self.verdict, f"{heading_of(vars(self))}: {self.best}"]
        return notebook_output(paragraphs, tables, pictures)


def attach(tuning: Tuning, figures: dict[str, Chart], study: bytes) -> None:
    """Gives it its figures and its study as JSON. They are no fields, which stay plain data."""
    vars(tuning).update(_figures=figures, _study=study)
