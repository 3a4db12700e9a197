"""`antbench.report`: a comparison of solvers, in every format."""

import base64
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

from antbench._version import __version__
from antbench.analysis.dataset import Dataset
from antbench.analysis.findings import Findings
from antbench.analysis.joining import combine
from antbench.analysis.results_file import from_file
from antbench.analysis.sweep_results import from_sweep
from antbench.console import plural, printable
from antbench.options.functions import takes
from antbench.reports import latex
from antbench.reports.output import replacing, to_json
from antbench.reports.request import ReportRequest
from antbench.reports.section import figure_sections, table_sections
from antbench.reports.table import Table
from antbench.storage.store import Store
from antbench.sweeps.results import Results
from antbench_core.errors import InputError
from antbench_core.names import match_name


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    content: bytes


def _pictures(findings: Findings, kind: str) -> list[Picture]:
    from antbench.reports.drawing import house_style, render  # text needs no Matplotlib

    pictures = []
    with house_style():
        for section in figure_sections():
            if drawing := section.draw(findings):
                content = render(drawing.figure, kind)
                pictures.append(Picture(section.name, section.title, drawing.caption, content))
    return pictures


class Report:
    """A comparison of solvers, as `report` returns it. Printing it gives the text form.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> made = antbench.report("first")
    >>> made.winner, list(made.mean_ranks), made.as_dict()["alpha"]
    ('fre-aco', ['fre-aco', 'random'], 0.05)
    >>> [path.name for path in made.save_figures("figures", "svg")][:2]
    ['critical-difference.svg', 'ecdf.svg']
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._pictures = cache(partial(_pictures, findings))

    @property
    def verdict(self) -> str:
        """One sentence: who won, or why nobody did."""
        return self._findings.overall.verdict

    @property
    def winner(self) -> str | None:
        """The solver that is significantly better than every other, if there is one."""
        return self._findings.overall.winner

    @property
    def mean_ranks(self) -> dict[str, float]:
        """Each solver's mean rank, the best first."""
        return dict(self._findings.overall.mean_ranks)

    @property
    def _scope(self) -> str:
        dataset = self._findings.dataset
        trials = plural(len(dataset.trials), "trial")
        solvers = plural(len(dataset.solvers), "solver")
        return f"{trials} of {solvers} on {plural(len(dataset.cases), 'problem')}."

    @property
    def _warnings(self) -> list[str]:
        dataset = self._findings.dataset
        return [f"Warning: {warning}" for warning in (*dataset.warnings, *dataset.mixed_inputs())]

    def _tables(self, *, for_text: bool = False) -> list[Table]:
        sections = [section for section in table_sections() if section.in_text or not for_text]
        tables = [section.table(self._findings) for section in sections]
        return [table for table in tables if table.rows]

    def text(self) -> str:
        """The verdict and the main tables."""
        heading = [f"{self._findings.dataset.title}: {self._scope}", *self._warnings, self.verdict]
        tables = [table.text() for table in self._tables(for_text=True)]
        notes = [f"Note: {note}" for note in self._findings.notes]
        parts = ["\n".join(heading), *tables, "\n".join(notes)]
        return printable("\n\n".join(filter(None, parts))) + "\n"

    __str__ = text

    def html(self) -> str:
        """Every figure and table, in one page that needs no other file."""
        import jinja2

        loader = jinja2.PackageLoader("antbench.reports")
        templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
        templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
        return templates.get_template("report.html").render(
            title=self._findings.dataset.title,
            scope=self._scope,
            warnings=self._warnings,
            verdict=self.verdict,
            notes=self._findings.notes,
            plots=self._pictures("svg"),
            tables=self._tables(),
            commands=self._findings.dataset.commands,
            version=__version__,
        )

    def latex(self) -> str:
        """Every table, as a LaTeX document."""
        paragraphs = [self._scope, *self._warnings, self.verdict, *self._findings.notes]
        return latex.document(self._findings.dataset.title, paragraphs, self._tables())

    def as_dict(self) -> dict[str, Any]:
        """The verdict, and the numbers behind every table."""
        findings = self._findings
        data = {"verdict": self.verdict, "winner": self.winner, "alpha": findings.alpha}
        for section in table_sections():
            data |= section.data(findings)
        return data | {"notes": [*self._warnings, *findings.notes]}

    def json(self) -> str:
        """`as_dict()` as JSON, in which NaN and infinity are null."""
        return to_json(self.as_dict()) + "\n"

    def save_figures(self, folder: str | Path, format: str = "pdf") -> list[Path]:
        """Writes each figure into `folder`, in the `format` "pdf", "svg" or "png"."""
        kind = match_name(format, ("pdf", "svg", "png"), "figure format")
        paths = []
        for picture in self._pictures(kind):
            paths.append(Path(folder) / f"{picture.name}.{kind}")
            with replacing(paths[-1]) as draft:
                draft.write_bytes(picture.content)
        return paths


def _read_source(source: object, request: ReportRequest) -> Dataset:
    if isinstance(source, Results):
        return from_sweep(Store.at(source.store).holding(source.name), source.name)
    name = str(source)
    if name.lower().endswith((".csv", ".tsv")) or Path(name[:255]).is_file():
        return from_file(Path(name), maximize=request.maximize, threshold=request.threshold)
    return from_sweep(Store.at(request.store).holding(name), name)


def _command(sources: Sequence[object], request: ReportRequest) -> str:
    words = [source.name if isinstance(source, Results) else str(source) for source in sources]
    if request.maximize:
        words.append("--maximize")
    if request.threshold:
        words += ["--threshold", str(request.threshold)]
    if "alpha" in request.given:
        words += ["--alpha", str(request.alpha)]
    return shlex.join(["antbench", "report", *words, "--format", "html", "--output", "report.html"])


def gather_findings(request: ReportRequest) -> Findings:
    sources = list(dict.fromkeys(request.sources))
    datasets = [_read_source(source, request) for source in sources]
    if (request.maximize or request.threshold) and all(item.has_traces for item in datasets):
        raise InputError(
            "maximize and threshold apply to results files. A sweep's problems declare their own."
        )
    dataset = combine(datasets)
    dataset.commands.append(_command(sources, request))
    return Findings(dataset, request.alpha)


@takes(cast(Callable[..., ReportRequest], ReportRequest))  # a dataclass has no `*sources`
def report(request: ReportRequest) -> Report:
    """Compares the solvers of one or more sweeps or results files.

    >>> results = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> antbench.report(results).winner
    'fre-aco'
    """
    return Report(gather_findings(request))
