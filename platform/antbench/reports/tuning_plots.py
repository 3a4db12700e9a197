"""A tuning job's figures. They are made from its history, which the ledger holds as JSON.

The history has these keys:

- `parameters`: for each its `name`, its `labels` if it has choices, `is_log`, and its `relevance`
  to the model.
- `candidates`: for each its `number`, `values`, `score` and `runs`, and the training runs that had
  been spent when it `entered` and when it `left`.
- `leaders`: after each step of a race, the runs spent and the number of the leader.
- `elites`: their numbers, the best first. `has_defaults` says that candidate 0 is the defaults.
- Only at the end: each parameter's `importance`, and perhaps `held_out`, with the `measure`, and
  the `problems` and the costs of the `tuned` settings and of the `defaults` in each held-out run.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from antbench.reports.plot import BLACK, Axis, Mark, Panel, Plot, PlotSeries, spans_decades
from antbench.reports.solver_plots import left_out
from antbench_tuning.friedman import ALPHA

HISTORY = "history.json"  # among a job's files in the ledger
TITLES = {
    "progress": "Progress",
    "parameters": "Scores against each parameter",
    "importance": "Importance",
    "race": "The race",
    "held-out": "The winner against the defaults",
    "ablation": "Ablation",
}
OF_SCORES = "A score is the chance of losing to an average candidate, so lower is better."
OF_SHIFTS = (
    "From the defaults to the winner, each change against the step before it, in the held-out "
    "runs. A negative shift is a gain."
)
_MOST_PANELS = 32
_RUNS = Axis("training runs")

Record = Mapping[str, Any]


def _column(candidates: Sequence[Record], key: str) -> list[Any]:
    return [candidate[key] for candidate in candidates]


def _names(candidates: Sequence[Record]) -> list[str]:
    return [f"candidate {number}" for number in _column(candidates, "number")]


def _numbered(history: Record, numbers: Sequence[int]) -> list[Record]:
    by_number = {candidate["number"]: candidate for candidate in history["candidates"]}
    return [by_number[number] for number in numbers if number in by_number]


def elites_of(history: Record) -> list[Record]:
    return _numbered(history, history["elites"])


def _defaults_of(history: Record) -> list[Record]:
    return _numbered(history, [0] * history["has_defaults"])


def _race(history: Record) -> Plot:
    best = "winner" if "importance" in history else "leader"
    groups = {"candidate": history["candidates"], best: elites_of(history)[:1]}
    series = [
        PlotSeries(
            name=name,
            style=style,
            mark=Mark.SPANS,
            x=_column(candidates, "left"),
            y=_column(candidates, "number"),
            low=_column(candidates, "entered"),
            high=_column(candidates, "left"),
            labels=_names(candidates),
        )
        for style, (name, candidates) in enumerate(groups.items())
        if candidates
    ]
    caption = "How long each candidate lasted, from its first run to its last."
    return Plot(panels=[Panel(x=_RUNS, y=Axis("candidate"), series=series)], caption=caption)


def _progress(history: Record) -> Plot:
    candidates = history["candidates"]
    leaders = _numbered(history, [number for _, number in history["leaders"]])
    known = set(_column(leaders, "number"))
    series = [
        PlotSeries(
            name="new candidate",
            style=0,
            mark=Mark.POINTS,
            x=_column(candidates, "entered"),
            y=_column(candidates, "score"),
            labels=_names(candidates),
        ),
        PlotSeries(
            name="leader of the race",
            style=1,
            mark=Mark.STEPS,
            x=[runs for runs, number in history["leaders"] if number in known],
            y=_column(leaders, "score"),
            labels=_names(leaders),
        ),
    ]
    for defaults in _defaults_of(history):
        ends = [0, max(_column(candidates, "left"))]
        series.append(PlotSeries(name="defaults", style=None, x=ends, y=[defaults["score"]] * 2))
    caption = f"All scores are the latest estimates. {OF_SCORES}"
    return Plot(panels=[Panel(x=_RUNS, y=Axis("score"), series=series)], caption=caption)


def _importance(shares: Mapping[str, float]) -> Plot:
    bars = PlotSeries(
        name="", style=0, mark=Mark.BARS, x=list(shares.values()), y=range(len(shares))
    )
    panel = Panel(
        x=Axis("share"),
        y=Axis(categories=list(shares), is_reversed=True),
        series=[bars],
        if_empty="too few candidates to tell",
    )
    return Plot(panels=[panel], caption="Each parameter's importance, by Optuna's PED-ANOVA.")


def _against_scores(parameter: Record, history: Record) -> Panel:
    name, labels = parameter["name"], parameter["labels"]
    groups = {
        "candidate": (history["candidates"], 0, Mark.POINTS),
        "elite": (elites_of(history), 1, Mark.STARS),
        "defaults": (_defaults_of(history), BLACK, Mark.RINGS),
    }
    series = []
    for group, (candidates, style, mark) in groups.items():
        having = [item for item in candidates if name in item["values"]]
        x: Any = [item["values"][name] for item in having]
        if labels:  # points of one choice are set a little apart
            places = [labels.index(value) if value in labels else math.nan for value in x]
            x = places + (np.array(_column(having, "number")) * 0.618 % 1 - 0.5) / 2
        if having:
            scores = _column(having, "score")
            series.append(
                PlotSeries(name=group, style=style, mark=mark, x=x, y=scores, labels=_names(having))
            )
    is_log = parameter["is_log"] and not labels
    return Panel(
        x=Axis(name, is_log=is_log, categories=list(map(str, labels))),
        y=Axis("score", limits=(-0.03, 1.03)),
        series=series,
    )


def _parameters(history: Record) -> Plot:
    """Of very many, those that matter most to the model."""
    parameters = history["parameters"]
    kept = sorted(parameters, key=lambda parameter: -parameter["relevance"])[:_MOST_PANELS]
    panels = [_against_scores(item, history) for item in parameters if item in kept]
    omitted = left_out(len(kept), len(parameters), "parameters, by their relevance,")
    return Plot(panels=panels, caption=OF_SCORES + omitted)


def _held_out(runs: Record) -> Plot:
    costs = np.array([runs["defaults"], runs["tuned"]], dtype=float)
    is_finite = np.isfinite(costs).all(axis=0)
    drawn = costs[:, is_finite]
    is_log = spans_decades(drawn) and bool(drawn.min() > 0)
    ends = [drawn.min(), drawn.max()] if drawn.size else []
    problems = np.array(runs["problems"])[is_finite].tolist()
    panel = Panel(
        x=Axis(f"defaults: {runs['measure']}", is_log=is_log),
        y=Axis("tuned settings", is_log=is_log),
        series=[
            PlotSeries(name="equal", style=None, x=ends, y=ends),
            PlotSeries(
                name="run", style=0, mark=Mark.POINTS, x=drawn[0], y=drawn[1], labels=problems
            ),
        ],
        if_empty="no pair of runs with a result",
    )
    caption = "Each point is a held-out run. Below the line, the tuned settings did better."
    if not is_finite.all():
        of_defaults, of_tuned = (~np.isfinite(costs)).sum(axis=1)
        caption += (
            f" Runs without a result are not drawn: {of_tuned:,} of the tuned settings and "
            f"{of_defaults:,} of the defaults."
        )
    return Plot(panels=[panel], caption=caption)


def _ablation(steps: Sequence[Record]) -> Plot:
    is_relative = all(step.get("is_relative") for step in steps)
    shifts = np.array([step.get("shift") for step in steps], dtype=float)
    shifts = np.where(np.isfinite(shifts), shifts * (100 if is_relative else 1), np.nan)
    is_clear = np.array(_column(steps, "p"), dtype=float) < ALPHA
    groups = {f"p < {ALPHA:g}": is_clear, "not significant": ~is_clear}
    panel = Panel(
        x=Axis("shift of the cost" + ", in per cent" * is_relative),
        y=Axis(categories=_column(steps, "change"), is_reversed=True),
        series=[
            PlotSeries(name=name, style=style, mark=Mark.BARS, x=shifts[rows], y=rows.nonzero()[0])
            for style, (name, rows) in enumerate(groups.items())
            if rows.any()
        ],
    )
    return Plot(panels=[panel], caption=OF_SHIFTS)


def tuning_plots(history: Record, ablation: Sequence[Record] = ()) -> dict[str, Plot]:
    """Returns those for which the job has the data so far, by their names."""
    if not history.get("candidates"):
        return {}
    plots = {"progress": _progress(history), "parameters": _parameters(history)}
    if "importance" in history:
        plots["importance"] = _importance(history["importance"])
    plots["race"] = _race(history)
    if "held_out" in history:
        plots["held-out"] = _held_out(history["held_out"])
    if any("shift" in step for step in ablation):
        plots["ablation"] = _ablation(ablation[1:])
    return plots
