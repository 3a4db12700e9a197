"""The page of one trial."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from antbench.console import case_name, plural
from antbench.reports.cells import cell_of
from antbench.reports.front_plots import plot_of_one_front
from antbench.reports.gallery import NamedPlot
from antbench.reports.history import history_plot
from antbench.reports.pages.page import Page, Part, TextPart, table_parts
from antbench.reports.table import Table
from antbench.reports.trial_tables import front_table
from antbench.storage.fronts import front_frame
from antbench.storage.reader import reading
from antbench.storage.store import Store
from antbench.storage.traces import gap_in_percent, least_cost
from antbench.storage.trial_details import TrialDetails, load_trial

_NO_COMMAND = (
    "No command can name this trial's solver or problem. Run the script or the job again with "
    "workers=0, and its errors arise in your own process."
)
_CALL_THE_RUNNER = "Call your runner with this instance, and with the settings and the seed below."


def _is_of_a_runner(trial: TrialDetails) -> bool:
    """Such a trial is one call of a function or program, so its problem has no variables."""
    return not trial.problem["dim"]


def _pairs(title: str, noun: str, pairs: Iterable[tuple[str, object]]) -> Table:
    rows = [[name, cell_of(value, digits=17)] for name, value in pairs]
    return Table(title=title, columns=[noun, "value"], rows=rows)


def _verdict(trial: TrialDetails) -> str:
    outcome = trial.outcome
    if outcome.failure:
        return f"The trial failed: {outcome.failure}"
    if _is_of_a_runner(trial):
        gap = float(gap_in_percent(outcome.best_f, trial.problem["optimum"] or math.nan))
        of_gap = "" if math.isnan(gap) else f", a gap of {gap:.3g}%"
        return f"The runner gave a cost of {outcome.best_f:.10g}{of_gap}."
    spent = plural(outcome.evaluations, "evaluation")
    if history := outcome.front_history:
        volume = (
            "" if math.isnan(outcome.best_f) else f", with a hypervolume of {outcome.best_f:.6g},"
        )
        if len(history.costs):
            size = plural(len(history.costs), "point")
            return f"The trial found a front of {size}{volume} in {spent}."
    if outcome.violation > 0 or math.isnan(outcome.best_f):
        return f"The trial found no feasible point in {spent}."
    error = "" if math.isnan(outcome.error) else f", an error of {outcome.error:.3g},"
    return f"The trial reached f = {outcome.best_f:.10g}{error} in {spent}."


def _how_to_repeat(trial: TrialDetails, *, with_folder: bool) -> TextPart:
    instead = _CALL_THE_RUNNER if _is_of_a_runner(trial) else _NO_COMMAND
    paragraphs = [] if trial.command else [instead]
    uses_files = trial.solver.get("source") or trial.problem.get("source") or _is_of_a_runner(trial)
    if trial.command and uses_files:
        folder = trial.folder if with_folder and trial.folder else "in which the sweep ran"
        paragraphs.append(f"Run it in the folder {folder}. It uses your files as they are now.")
    if trial.command and trial.budget_seconds:
        paragraphs.append("Its limit is CPU time, so it will not repeat to the bit.")
    return TextPart(
        name="repeat", title="Repeat this trial", paragraphs=paragraphs, code=trial.command
    )


def _parts(trial: TrialDetails) -> Iterator[Part]:
    problem, outcome = trial.problem, trial.outcome
    history = outcome.front_history
    label = "hypervolume so far" if history else ""
    if history:
        yield NamedPlot("front", "Front", plot_of_one_front(problem["front"], history))
    if outcome.trace.size and not np.isnan(outcome.trace).any():
        steps, cost = outcome.trace.T
        best_f = problem["sign"] * cost + problem["bias"]
        error = cost - least_cost(problem)
        if not _is_of_a_runner(trial):
            plot = history_plot(steps, best_f, error, outcome.evaluations, label=label)
            yield NamedPlot("curve", "Convergence", plot)
        if outcome.times.size:
            error = error * math.nan if _is_of_a_runner(trial) else error  # it may be below zero
            times, end = outcome.times.clip(1e-6), max(outcome.cpu_seconds, 1e-6)
            plot = history_plot(times, best_f, error, end, in_seconds=True, label=label)
            yield NamedPlot("time-curve", "Convergence in time", plot)
    limit = f"{trial.budget_seconds:g} s" if trial.budget_seconds else None
    terms = {
        "dim": problem["dim"],
        "instance": problem["instance"],
        "budget": limit or trial.budget,
    }
    if _is_of_a_runner(trial):
        terms = {"instance": problem["name"], "best known": problem["optimum"], "cutoff": limit}
        terms["ending"] = outcome.ending or None
    cpu_seconds = None if math.isnan(outcome.cpu_seconds) else round(outcome.cpu_seconds, 4)
    timing = {"CPU seconds": cpu_seconds, "processor": outcome.processor or None}
    settings = [
        ("runner" if _is_of_a_runner(trial) else "solver", trial.solver["name"]),
        *trial.solver["settings"].items(),
        *((key, value) for key, value in terms.items() if value is not None),
        *((key, getattr(trial, key)) for key in ("run", "seed", "node")),
        ("seconds", round(outcome.seconds, 4)),
        *((key, value) for key, value in timing.items() if value is not None),
    ]
    if history:
        yield from table_parts(settings=_pairs("Settings", "setting", settings))
        yield from table_parts(
            front=front_table(front_frame(problem["front"], history)), is_open=False
        )
        return
    x = outcome.x or []
    variables = problem.get("variables") or [f"x{place}" for place in range(1, len(x) + 1)]
    objectives = [(f"objective {place}", f) for place, f in enumerate(outcome.objectives, 1)]
    constraints = zip(problem.get("constraints") or (), outcome.constraints, strict=False)
    yield from table_parts(
        settings=_pairs("Settings", "setting", settings),
        point=_pairs("Best point", "variable", zip(variables, x, strict=False)),
        objectives=_pairs("Objectives", "objective", objectives if len(objectives) > 1 else ()),
        constraints=_pairs("Constraints (above 0: violated)", "constraint", constraints),
    )


def trial_page(store: Store, name: str, entry: int, *, with_folder: bool = False) -> Page:
    """A page that is to be shared goes without the folder in which the trial ran."""
    with reading(store) as reader:
        trial = load_trial(reader, reader.sweep(name), entry)
    case = case_name(trial.problem["name"], trial.problem["dim"])
    warnings = [f"This trial is no longer a part of {name}."] * trial.is_superseded
    warnings += [f"This trial ran before {trial.invalid_because}."] * bool(trial.invalid_because)
    traceback = TextPart(name="traceback", title="Traceback", code=trial.traceback)
    return Page(
        title=f"Trial {entry}",
        facts=[f"Run {trial.run} of {trial.label} on {case}.", trial.outcome.note],
        warnings=warnings,
        verdict=_verdict(trial),
        first=[
            *[traceback] * bool(trial.traceback),
            _how_to_repeat(trial, with_folder=with_folder),
        ],
        parts=list(_parts(trial)),
        problems=[case],
        command=partial(store.command, "report", name, "--trial", str(entry)),
    )
