"""`antbench.report`: a comparison of solvers, in every format."""

import base64
import math
import os
import shlex
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from antbench._version import __version__
from antbench.analysis.dataset import combine, from_sweep
from antbench.analysis.findings import Findings
from antbench.analysis.results_file import from_file
from antbench.console import plural, printable
from antbench.reports import latex
from antbench.reports.output import replacing, to_json
from antbench.reports.tables import tables
from antbench.storage.store import Store, StorePath
from antbench.sweeps.results import Results
from antbench_suites.errors import InputError, match_name


def _plots(findings: Findings, kind: str) -> Any:
    from antbench.reports.figures import plots  # Matplotlib is slow to load, and text needs none of it

    return plots(findings, kind)


class Report:
    """What `antbench.report` returns. Printing it gives the text form."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._plots = cache(lambda kind: _plots(findings, kind))

    @property
    def verdict(self) -> str:
        return self._findings.overall.verdict

    @property
    def winner(self) -> str | None:
        """The solver that is significantly better than every other, if there is one."""
        return self._findings.overall.winner

    @property
    def mean_ranks(self) -> dict[str, float]:
        return dict(self._findings.overall.mean_ranks)

    @property
    def _scope(self) -> str:
        dataset = self._findings.dataset
        counts = (
            plural(len(dataset.trials), "trial"),
            plural(len(dataset.solvers), "solver"),
            plural(len(dataset.cases), "problem"),
        )
        return "{} of {} on {}.".format(*counts)

    def text(self) -> str:
        heading = [f"{self._findings.dataset.title}: {self._scope}", self.verdict]
        notes = "\n".join(f"Note: {note}" for note in self._findings.notes)
        parts = ["\n".join(heading), *(table.text() for table in tables(self._findings, detail=False)), notes]
        return printable("\n\n".join(filter(None, parts))) + "\n"

    __str__ = text

    def html(self) -> str:
        """One file that needs no other."""
        import jinja2

        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("antbench.reports"), autoescape=True, trim_blocks=True
        )
        templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
        findings = self._findings
        return templates.get_template("report.html").render(
            title=findings.dataset.title, scope=self._scope, verdict=self.verdict, notes=findings.notes,
            plots=self._plots("svg"), tables=tables(findings, detail=True), commands=findings.dataset.commands,
            version=__version__,
        )  # fmt: skip

    def latex(self) -> str:
        findings = self._findings
        return latex.document(
            findings.dataset.title, [self._scope, self.verdict, *findings.notes], tables(findings, detail=True)
        )

    def as_dict(self) -> dict[str, Any]:
        findings, overall = self._findings, self._findings.overall
        return {
            "verdict": self.verdict,
            "winner": self.winner,
            "alpha": findings.alpha,
            "mean_ranks": self.mean_ranks,
            "friedman": {
                "statistic": overall.statistic,
                "p": overall.p,
                "blocks": overall.blocks,
                "unit": overall.unit,
            },
            "pairs": [
                asdict(duel) | {"by_property": {split.name: split.counts[index] for split in overall.splits}}
                for index, duel in enumerate(overall.duels)
            ],
            "problems": [asdict(summary) for summary in findings.summaries],
            "problem_tests": [asdict(test) for test in findings.pair_tests],
            "running_times": [asdict(speed) for speed in findings.anytime.speeds] if findings.anytime else [],
            "notes": findings.notes,
        }

    def json(self) -> str:
        return to_json(self.as_dict()) + "\n"

    def save_figures(self, folder: str | Path, format: str = "pdf") -> list[Path]:
        """Writes each figure as PDF, SVG or PNG."""
        kind, paths = match_name(format, ("pdf", "svg", "png"), "figure format"), []
        for plot in self._plots(kind):
            paths.append(Path(folder) / f"{plot.name}.{kind}")
            with replacing(paths[-1]) as draft:
                draft.write_bytes(plot.content)
        return paths


def solver_metrics(findings: Findings) -> dict[str, dict[str, float]]:
    """Each solver's figures over the whole sweep."""
    metrics: dict[str, dict[str, float]] = {}
    speeds = findings.anytime.speeds if findings.anytime else []
    for solver, trials in findings.dataset.trials[["solver", "status", "seconds"]].groupby("solver", sort=False):
        rates = [item.success_rate for item in findings.summaries if item.solver == solver and item.of == "error"]
        areas = [speed.area for speed in speeds if speed.solver == solver]
        figures = {
            "mean_rank": findings.overall.mean_ranks.get(solver, math.nan),
            "success_rate": np.mean(rates or math.nan),
            "area": np.mean(areas or math.nan),
            "trials": len(trials),
            "failed": (trials["status"] != "ok").sum(),
            "mean_seconds": trials["seconds"].mean(),
        }
        metrics[solver] = {key: float(value) for key, value in figures.items() if not math.isnan(value)}
    return metrics


def report(
    *sources: str | os.PathLike[str] | Results,
    store: StorePath = None,
    alpha: float = 0.05,
    maximize: bool = False,
    threshold: float = 0.0,
) -> Report:
    """Compares the solvers of one or more sweeps or results files.

    `maximize` and `threshold` say how to read files; a sweep knows them for each of its problems.
    """
    if not sources:
        raise InputError("name a sweep or a results file.")
    if not 0 < alpha < 1 or not 0 <= threshold < math.inf:
        raise InputError(f"alpha must lie in (0, 1) and threshold in [0, inf), not {alpha} and {threshold}.")
    datasets, names = [], []
    for source in dict.fromkeys(sources):
        name, folder = (source.name, source.store) if isinstance(source, Results) else (str(source), store)
        if not isinstance(source, Results) and (name.lower().endswith((".csv", ".tsv")) or Path(name[:255]).is_file()):
            datasets.append(from_file(Path(name), maximize=maximize, threshold=threshold))
        else:
            datasets.append(from_sweep(Store.at(folder).holding(name), name))
        names.append(shlex.quote(name))
    if (maximize or threshold) and all(dataset.has_traces for dataset in datasets):
        raise InputError("maximize and threshold apply to results files. A sweep's problems declare their own.")
    dataset = combine(datasets)
    flags = (
        ["--maximize"] * maximize
        + [f"--threshold {threshold}"] * bool(threshold)
        + [f"--alpha {alpha}"] * (alpha != 0.05)
    )
    dataset.commands.append(" ".join(["antbench report", *names, *flags, "--format html --output report.html"]))
    return Report(Findings(dataset, alpha))
