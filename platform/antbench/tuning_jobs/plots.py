"""A tuning job's plots, and its Optuna study."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import optuna
from matplotlib.figure import Figure

from antbench.reports.drawing import COLOURS, house_style, render, short
from antbench_tuning.proposing import as_study, quiet_optuna
from antbench_tuning.racing import Tuner


def _plot(title: str, x_label: str, y_label: str) -> tuple[Any, Any]:
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    return figure, figure.add_subplot(title=title, xlabel=x_label, ylabel=y_label)


def _lifetimes(tuner: Tuner) -> Iterator[tuple[int, int, int]]:
    """For each candidate, the runs spent when it entered and when it left."""
    entered = {1: 0} | {step.iteration + 1: step.runs for step in tuner.steps}
    first_test = {step.iteration: index for index, step in reversed(list(enumerate(tuner.steps)))}
    last_seen = {
        candidate: index for index, step in enumerate(tuner.steps) for candidate in step.alive
    }
    for candidate in tuner.candidates:
        index = last_seen.get(candidate, first_test[candidate.iteration] - 1)
        # It left at the next test, unless it survived its race.
        if index + 1 < len(tuner.steps):
            same_race = tuner.steps[index + 1].iteration == tuner.steps[index].iteration
            if same_race or candidate not in last_seen:
                index += 1
        yield candidate.number, entered[candidate.iteration], tuner.steps[index].runs


def _race(tuner: Tuner) -> Any:
    figure, plot = _plot("The race: how long each candidate lasted", "training runs", "candidate")
    lifetimes = list(_lifetimes(tuner))
    plot.hlines(*zip(*lifetimes, strict=True), color=COLOURS[0], linewidth=1, label="candidate")
    plot.hlines(*lifetimes[tuner.elites[0].number], color=COLOURS[1], linewidth=3, label="winner")
    plot.legend(loc="upper left")
    return figure


def _progress(tuner: Tuner) -> Any:
    figure, plot = _plot(
        "Progress, by the final scores", "training runs", "chance of losing to an average candidate"
    )
    scores = [candidate.score for candidate in tuner.candidates]
    plot.scatter(
        [start for _, start, _ in _lifetimes(tuner)],
        scores,
        s=10,
        color=COLOURS[0],
        alpha=0.5,
        label="new candidate",
    )
    runs = [step.runs for step in tuner.steps]
    leaders = [step.leader.score for step in tuner.steps]
    plot.step(runs, leaders, where="post", color=COLOURS[1], marker=".", label="leader of the race")
    if tuner.starts:
        plot.axhline(scores[0], color="black", linestyle="--", linewidth=1, label="defaults")
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _importance(tuner: Tuner) -> Any:
    figure, plot = _plot("Parameter importance (PED-ANOVA)", "share", "")
    importances: dict[str, float] = {}
    with quiet_optuna(), suppress(ValueError, RuntimeError):  # too few candidates, or all alike
        importances = optuna.importance.get_param_importances(
            as_study(tuner.space, tuner.candidates)
        )
    plot.barh(
        [short(name) for name in importances][::-1],
        list(importances.values())[::-1],
        color=COLOURS[0],
    )
    if not importances:
        plot.text(0.5, 0.5, "too few candidates to tell", ha="center", transform=plot.transAxes)
    return figure


def save_plots(tuner: Tuner, folder: Path) -> None:
    with house_style():
        for name, draw in (("race", _race), ("progress", _progress), ("importance", _importance)):
            (folder / f"{name}.png").write_bytes(render(draw(tuner), "png"))


def save_study(tuner: Tuner, name: str, storage: str) -> None:
    with quiet_optuna():
        with suppress(KeyError):
            optuna.delete_study(study_name=name, storage=storage)
        as_study(tuner.space, tuner.candidates, study_name=name, storage=storage)
