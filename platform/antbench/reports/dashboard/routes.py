"""The dashboard's addresses, and the answer to each.

    ./                          everything in the store
    results?name=A&name=B       a sweep, a job or a comparison; also solver, problem, dim, budget
                                and axis
    problem?name=A&case=P       one problem, with the same choices
    trial?name=A&number=N       one trial

Each of the last three takes `table=NAME` or `figure=NAME` with a `format`, to download that part.
Keys that start with `view.` belong to the browser, for what is sorted, searched and hidden.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from flask import Blueprint, Response, jsonify, redirect, request, send_file
from werkzeug.exceptions import Forbidden, HTTPException, NotFound
from werkzeug.wrappers import Response as AnyResponse

from antbench.console import listed, redact
from antbench.errors import PlatformError
from antbench.reports.dashboard.in_mlflow import MlflowPages
from antbench.reports.dashboard.states import JobState, Phase, StoreStates
from antbench.reports.dashboard.views import View, ViewCache, form_of
from antbench.reports.pages.jobs import job_page
from antbench.reports.pages.page import Page, Part
from antbench.reports.pages.rendering import Links, render, static_files
from antbench.reports.pages.trial import trial_page
from antbench.storage.reader import reading
from antbench.storage.store import Store
from antbench.tracking.links import runs_page
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_count
from antbench_core.hashing import digest

_CHOICES = ("solver", "problem", "dim", "budget", "axis")
_DOWNLOAD = ("table", "figure", "format")
_MAY_REPEAT = ("name", "solver", "problem", "dim", "experiment")
_MOST_ROWS = 5000
_TRIALS_AT_ONCE = 10_000  # with more, the browser fetches the figures after the verdict
_TRIALS_FOR_HOME = 20_000  # whose verdicts it computes, where none is stored
_MEDIA = {"csv": "text/csv", "tex": "text/plain", "pdf": "application/pdf", "svg": "image/svg+xml"}
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "base-uri 'none'; form-action 'self'"
)
_EXPLORATORY = (
    "Exploratory: this view was chosen after seeing the data. Its p-values do not allow for that "
    "choice, so confirm what it shows with new runs."
)
_UNFINISHED = "Warning: {} has not finished. This is the verdict on the trials so far."


def _check_keys(*known: str) -> None:
    for key, values in request.args.lists():
        if key not in known and not key.startswith("view."):
            takes = f"It takes {', '.join(known)}." if known else "It takes none."
            raise InputError(f"this page has no parameter {key[:60]!r}. {takes}")
        if len(values) > 1 and key in known and key not in _MAY_REPEAT:
            raise InputError(f"{key} is given twice.")


def _view() -> View:
    names, solvers, problems, dims = (
        tuple(dict.fromkeys(request.args.getlist(key))) for key in ("name", *_CHOICES[:3])
    )
    if not names:
        raise InputError("choose at least one sweep, tuning job or dialogue.")
    budget, axis = (request.args.get(key, "").strip() for key in _CHOICES[3:])
    return View(names, solvers, problems, dims, budget, axis)


def _trial_number() -> int:
    with located("number"):
        return parse_count(request.args.get("number", ""))


def _download(page: Page) -> Response:
    format = request.args.get("format", "")
    if format not in _MEDIA:
        raise InputError(f"format: expected {', '.join(_MEDIA)}, not {format[:20]!r}.")
    table = request.args.get("table")
    part = page.table(table) if table is not None else page.figure(request.args.get("figure", ""))
    headers = {"Content-Disposition": f'attachment; filename="{part.name}.{format}"'}
    return Response(part.content(format), mimetype=_MEDIA[format], headers=headers)


def _error_page(error: Exception) -> tuple[str, int]:
    status, title, message = 400, "This cannot be shown", str(error)
    if isinstance(error, HTTPException):
        status, title, message = error.code or 400, error.name, error.description or ""
    elif isinstance(error, PlatformError):
        status, title = 503, "The store cannot be read"
    elif not isinstance(error, InputError):
        logging.getLogger(__name__).exception("cannot make %s", request.full_path)
        status, message = 500, f"This is a fault in antbench: {type(error).__name__}: {error}"
    depth = request.path.partition("/antbench/")[2].count("/")
    return render("error", title=title, message=redact(message), root="../" * depth), status


def _protect(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = _POLICY
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def _version(jobs: Sequence[JobState]) -> dict[str, str]:
    """A page is updated at once if `phases` changes, and in its own time if `results` does."""
    return {
        "phases": digest([(job.name, str(job.phase), bool(job.done)) for job in jobs])[:16],
        "results": digest([job.version for job in jobs])[:16],
    }


class Dashboard:
    """Serves the pages of one store. `tracking_uri` is the database of the server that it is in."""

    def __init__(self, store: Store, tracking_uri: str, may_read: Callable[[], bool]) -> None:
        self._states = StoreStates(store)
        self._mlflow = MlflowPages(tracking_uri)
        self._may_read = may_read
        self._views = ViewCache()
        self._verdicts: dict[str, tuple[str, str]] = {}  # by name, with the version
        self._lock = threading.Lock()  # neither findings nor Matplotlib can serve two threads

    def blueprint(self) -> Blueprint:
        routes = Blueprint("antbench", __name__)
        answers: dict[str, Callable[..., Any]] = {
            "/": self._home,
            "/results": self._results,
            "/problem": self._problem,
            "/trial": self._trial,
            "/status": self._status,
            "/to-mlflow": self._to_mlflow,
            "/from-mlflow": self._from_mlflow,
            "/<path:path>": self._static,
        }
        for rule, answer in answers.items():
            routes.add_url_rule(rule, answer.__name__, answer)
        routes.before_request(self._check_reader)
        routes.after_request(_protect)
        routes.register_error_handler(Exception, _error_page)
        return routes

    def _check_reader(self) -> None:
        if "/antbench/static/" not in request.path and not self._may_read():
            raise Forbidden("These pages show every sweep, so only administrators may open them.")

    def _static(self, path: str) -> Response:
        files = {f"static/{name}": file for name, file in static_files().items()}
        if path not in files:
            raise NotFound("There is no such page.")
        return send_file(files[path], max_age=0)

    def _jobs(self, names: Sequence[str]) -> list[JobState]:
        found = self._states.read(list(names))
        if missing := [name for name in names if name not in found]:
            known = listed(self._states.read(), 12) or "nothing yet"
            raise NotFound(f"Nothing in this store is named {missing[0][:200]!r}. It has: {known}.")
        return [found[name] for name in names]

    def _with_verdicts(self, jobs: Sequence[JobState]) -> list[JobState]:
        """A sweep of an earlier release, or from a pack, has no verdict of today's in the store."""
        trials_left = _TRIALS_FOR_HOME
        completed = []
        for job in jobs:
            version, verdict = self._verdicts.get(job.name, ("", ""))
            lacks_one = job.kind == "sweep" and job.phase is Phase.FINISHED and not job.verdict
            if lacks_one and version != job.version:
                verdict = ""
                if job.done <= trials_left:
                    trials_left -= job.done
                    with self._lock, suppress(InputError):
                        verdict = self._views.pages(View((job.name,)), [job]).findings.verdict
                    self._verdicts[job.name] = job.version, verdict
            completed.append(replace(job, verdict=verdict) if lacks_one else job)
        return completed

    def _list(self, jobs: Sequence[JobState], chosen: View | None = None) -> str:
        return render(
            "home",
            jobs=self._with_verdicts(jobs),
            store=self._states.store,
            is_comparison=chosen is not None,
            sweeps=View(tuple(job.name for job in jobs if job.kind == "sweep")),
            address_of=lambda name: View((name,)).address("results"),
            status_address=chosen.address("status") if chosen else "status",
            live=_version(jobs),
        )

    def _home(self) -> str:
        _check_keys()
        return self._list(list(self._states.read().values()))

    def _status(self) -> Response:
        _check_keys("name")
        names = request.args.getlist("name")
        found = self._states.read(names or None)
        jobs = [found[name] for name in names or found if name in found]
        return jsonify(_version(jobs) | {"html": render("status", jobs=jobs) if names else ""})

    def _in_turns(self, parts: Iterable[Part]) -> Iterator[Part]:
        """Lets other requests in between slow parts. The caller holds the lock."""
        for part in parts:
            yield part
            self._lock.release()
            time.sleep(0.001)
            self._lock.acquire()

    def _show(
        self,
        page: Page,
        view: View,
        jobs: Sequence[JobState],
        address: Callable[..., str],
        **more: Any,
    ) -> Response | str:
        """`address` gives that of this page, with further parameters."""
        if request.args.keys() & set(_DOWNLOAD):
            return _download(page)
        links = Links(
            problem=lambda name: view.address("problem", case=name),
            trial=lambda source, entry: View((source,)).address("trial", number=entry),
            download=lambda kind, name, format: address(**{kind: name, "format": format}),
            most_rows=_MOST_ROWS,
        )
        if "later" in request.args:
            return render("parts", page=page, parts=self._in_turns(page.later()), links=links)
        trials = sum(max(job.done, job.planned) for job in jobs)
        is_large = "form" in more and trials > _TRIALS_AT_ONCE
        if not is_large:
            page = replace(page, parts=[*page.parts, *page.later()])
        values: dict[str, Any] = {"form": None, "parents": [], "mlflow": []} | more
        return render(
            "served",
            page=page,
            links=links,
            jobs=jobs,
            later_address=address(later=1) if is_large else "",
            status_address=View(view.names).address("status"),
            live=_version(jobs),
            **values,
        )

    def _has_results(self, job: JobState) -> bool:
        if job.kind != "sweep" or job.done:
            return job.kind in ("sweep", "tuning job", "dialogue")
        with reading(job.store) as reader:
            return bool(reader.trials(reader.sweep(job.name), "1").fetchone())

    def _warned(self, page: Page, jobs: Sequence[JobState], *, is_exploratory: bool) -> Page:
        unfinished = [job.name for job in jobs if job.phase in (Phase.DEAD, Phase.STOPPED)]
        warnings = [*[_EXPLORATORY] * is_exploratory, *map(_UNFINISHED.format, unfinished)]
        return replace(page, warnings=[*warnings, *page.warnings])

    def _results(self) -> Response | str:
        _check_keys("name", *_CHOICES, *_DOWNLOAD, "later")
        view = _view()
        jobs = self._jobs(view.names)
        are_sweeps = all(job.kind == "sweep" for job in jobs)
        if view.is_exploratory and not are_sweeps:
            raise InputError("solvers, problems and budgets can be chosen only among sweeps.")
        if len(jobs) > 1 and not are_sweeps:
            return self._list(jobs, view)
        runs = [(job.name, self._mlflow.of_job(job)) for job in jobs]
        more: dict[str, Any] = {"mlflow": [(name, address) for name, address in runs if address]}
        with self._lock:
            if len(jobs) == 1 and not self._has_results(jobs[0]):
                page = Page(title=jobs[0].name, verdict="There are no results here yet.")
            elif not are_sweeps:
                page = job_page(jobs[0].store, jobs[0].name)
            else:
                whole = self._views.pages(View(view.names), jobs).findings.dataset
                page = self._views.pages(view, jobs).whole()
                page = self._warned(page, jobs, is_exploratory=view.is_exploratory)
                more["form"] = form_of(whole, view)
            return self._show(page, view, jobs, partial(view.address, "results"), **more)

    def _problem(self) -> Response | str:
        _check_keys("name", "case", *_CHOICES, *_DOWNLOAD)
        view = _view()
        jobs = self._jobs(view.names)
        case = request.args.get("case", "")
        with self._lock:
            pages = self._views.pages(view, jobs)
            if case not in (cases := pages.findings.dataset.cases):
                raise NotFound(
                    f"There is no problem {case[:200]!r}. There are: {listed(cases, 12)}."
                )
            page = pages.problem(case, with_trials=True)
            page = self._warned(page, jobs, is_exploratory=bool(view.solvers or view.budget))
            parents = [(pages.findings.dataset.title, view.address("results"))]
            address = partial(view.address, "problem", case=case)
            return self._show(page, view, jobs, address, parents=parents)

    def _one_job(self) -> tuple[View, JobState]:
        view = _view()
        if len(view.names) > 1:
            raise InputError("a trial belongs to one name.")
        return view, self._jobs(view.names)[0]

    def _trial(self) -> Response | str:
        _check_keys("name", "number", *_DOWNLOAD)
        view, job = self._one_job()
        number = _trial_number()
        page = trial_page(job.store, job.name, number, with_folder=True)
        parents = [(job.name, view.address("results"))]
        if job.kind == "sweep":
            parents += [(case, view.address("problem", case=case)) for case in page.problems]
        run = [("this trial", view.address("to-mlflow", number=number))]
        address = partial(view.address, "trial", number=number)
        with self._lock:
            mlflow = run if self._mlflow.of_job(job) else []
            return self._show(page, view, [job], address, parents=parents, mlflow=mlflow)

    def _to_mlflow(self) -> AnyResponse:
        _check_keys("name", "number")
        _, job = self._one_job()
        if address := self._mlflow.of_trial(job, _trial_number()):
            return redirect(address)
        raise NotFound(
            f"MLflow has no run of this trial. If the sweep tracks all trials, "
            f"`{job.store.command('sync')}` copies it."
        )

    def _from_mlflow(self) -> AnyResponse:
        """Leads to our page for what MLflow shows. An experiment of others goes to its runs."""
        _check_keys("experiment", "run")
        experiments = request.args.getlist("experiment")
        states = self._states.read().values()
        jobs = list(filter(None, (self._mlflow.job_of(item, states) for item in experiments)))
        if not jobs:
            is_one = len(experiments) == 1 and experiments[0].isdecimal()
            return redirect(f"../{runs_page(experiment=experiments[0])}" if is_one else "./")
        view = View(tuple(job.name for job in jobs))
        entry = self._mlflow.entry_of(request.args["run"]) if "run" in request.args else None
        return redirect(view.address("trial", number=entry) if entry else view.address("results"))
