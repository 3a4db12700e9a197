"""The pages of a tuning job and of a dialogue."""

import json
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from antbench.console import case_name, plural
from antbench.reports.cells import cell_of
from antbench.reports.gallery import NamedPlot
from antbench.reports.pages.page import Page, Part, PicturePart, TextPart, table_parts
from antbench.reports.rounds import front_plot, round_in_words, rounds_table
from antbench.reports.table import Table
from antbench.reports.trial_tables import failures_table, trials_table
from antbench.reports.tuning_plots import HISTORY, TITLES, tuning_plots
from antbench.reports.tuning_tables import (
    ablation_table,
    candidates_table,
    elites_table,
    heading_of,
    held_out_table,
)
from antbench.storage.dialogue_points import points_frame, stored_rounds
from antbench.storage.frames import load_trials
from antbench.storage.reader import Reader, Sweep, reading
from antbench.storage.store import REPORTS, Store, report_files

_OF_TRIALS = ["entry", "status", "message", "best_f", "error", "evaluations", "seconds"]


def _files(store: Store, reader: Reader, job: Sweep) -> dict[str, bytes]:
    """Before ledger format 4, only the store's folder had a job's result and plots."""
    return reader.files(job) or report_files(store, job.name)


def _result(reader: Reader, job: Sweep, files: Mapping[str, bytes]) -> dict[str, Any]:
    has_ended = "best" in job.definition and "status" not in reader.summary(job)
    return dict(json.loads(files.get(f"{REPORTS}result.json", b"{}"))) if has_ended else {}


def tuning_result(store: Store, reader: Reader, job: Sweep) -> dict[str, Any]:
    """Returns the fields of the job's `Tuning`, or none unless its latest command has ended."""
    return _result(reader, job, _files(store, reader, job))


def _tuning_parts(files: Mapping[str, bytes], result: Mapping[str, Any]) -> Iterator[Part]:
    history = json.loads(files.get(HISTORY, b"{}"))
    plots = tuning_plots(history, result.get("ablation", ()))
    if held_out := plots.pop("held-out", None):
        yield NamedPlot("held-out", TITLES["held-out"], held_out)
    yield from table_parts(
        held_out=held_out_table(result.get("by_problem", ())),
        elites=elites_table(result.get("elites", ())),
    )
    for name, title in TITLES.items():
        if name in plots:
            yield NamedPlot(name, title, plots[name])
        elif (
            result
            and (not history or name == "ablation")
            and (png := files.get(f"{REPORTS}{name}.png"))
        ):
            yield PicturePart(name, title, png)
    yield from table_parts(ablation=ablation_table(result.get("ablation", ())))
    if history:
        yield from table_parts(candidates=candidates_table(history))


def _tuning_page(store: Store, reader: Reader, job: Sweep) -> Page:
    files = _files(store, reader, job)
    result = _result(reader, job, files)
    trials = load_trials(store, job.name, _OF_TRIALS, latest=True).frame
    trials["case"] = list(map(case_name, trials["problem"], trials["dim"]))
    failed = int((trials["status"] != "ok").sum())
    first = table_parts(failures=failures_table(trials, job.name, by_solver=False))
    facts = []
    if result:
        raced = plural(result["candidates"], "candidate")
        facts.append(f"The job raced {raced} in {plural(result['runs'], 'run')}.")
        first.insert(0, TextPart(name="best", title=heading_of(result), code=result["best"]))
    runs = table_parts(is_open=False, trials=trials_table(trials, job.name))
    return Page(
        title=job.name,
        facts=facts,
        warnings=[f"{failed:,} of {plural(len(trials), 'run')} failed, and count as lost."]
        * bool(failed),
        verdict=result.get("verdict", "There is no verdict before the end."),
        first=first,
        parts=[*_tuning_parts(files, result), *runs],
    )


def _dialogue_page(reader: Reader, dialogue: Sweep) -> Page:
    rounds = stored_rounds(reader, dialogue)
    if not rounds:
        return Page(title=dialogue.name, verdict="There is no round yet.")
    frame = points_frame(rounds[-1:])
    frame = frame.iloc[:, list(frame.columns).index("chosen") :].astype(object)
    points = Table(
        title="Points of the last round",
        caption="Their objectives, and then their variables.",
        columns=list(frame.columns),
        rows=[[cell_of(value, 6) for value in row] for row in frame.to_numpy().tolist()],
        strong={0},
        strong_means="the chosen point",
    )
    return Page(
        title=dialogue.name,
        verdict=round_in_words(rounds[-1]),
        parts=[
            NamedPlot("front", "The last round", front_plot(rounds)),
            *table_parts(rounds=rounds_table(rounds), points=points),
        ],
    )


def job_page(store: Store, name: str) -> Page:
    """Takes the name of a tuning job or of a dialogue."""
    with reading(store) as reader:
        job = reader.sweep(name)
        is_dialogue = job.kind == "dialogue"
        page = _dialogue_page(reader, job) if is_dialogue else _tuning_page(store, reader, job)
    page.command = partial(store.command, "report", job.name)
    return page
