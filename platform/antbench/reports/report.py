"""`antbench.report`: a comparison of solvers, in every format."""

import base64
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

from antbench._version import __version__
from antbench.analysis.dataset import Reading
from antbench.analysis.findings import Findings
from antbench.console import plural, printable
from antbench.options.functions import takes
from antbench.reports import latex
from antbench.reports.gathering import gather_findings
from antbench.reports.output import replacing, to_json
from antbench.reports.request import ReportRequest
from antbench.reports.section import figure_sections, table_sections
from antbench.reports.table import Table
from antbench.result_files.vocabulary import key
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


def _as_data(reading: Reading) -> dict[str, Any]:
    """The same for the same results, however their file is named and its header spelt."""
    columns = {role: list(map(key, names)) for role, names in reading.columns.items()}
    kept = ("layout", "solvers", "problems", "runs", "values", "statistic", "direction")
    return {"columns": columns} | {name: getattr(reading, name) for name in kept}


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
        """Who won, on what evidence and by what margin; or why nobody did."""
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
    def _readings(self) -> list[str]:
        return list(map(str, self._findings.dataset.readings))

    def _tables(self, *, for_text: bool = False) -> list[Table]:
        sections = [section for section in table_sections() if section.in_text or not for_text]
        tables = [section.table(self._findings) for section in sections]
        return [table for table in tables if table.rows]

    def text(self) -> str:
        """The main tables. The verdict stands above them, and again in the last lines."""
        conclusion = [*self._findings.warnings, self.verdict]
        heading = [*self._readings, f"{self._findings.dataset.title}: {self._scope}", *conclusion]
        tables = [table.text() for table in self._tables(for_text=True)]
        notes = [f"Note: {note}" for note in self._findings.notes]
        parts = ["\n".join(heading), *tables, "\n".join(notes), "\n".join(conclusion)]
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
            readings=self._readings,
            scope=self._scope,
            warnings=self._findings.warnings,
            verdict=self.verdict,
            notes=self._findings.notes,
            plots=self._pictures("svg"),
            tables=self._tables(),
            commands=self._findings.dataset.commands,
            version=__version__,
        )

    def latex(self) -> str:
        """Every table, as a LaTeX document."""
        paragraphs = [*self._readings, self._scope, *self._findings.warnings, self.verdict]
        paragraphs += self._findings.notes
        return latex.document(self._findings.dataset.title, paragraphs, self._tables())

    def as_dict(self) -> dict[str, Any]:
        """The verdict, and the numbers behind every table."""
        findings = self._findings
        overall = findings.overall
        data: dict[str, Any] = {
            "read": [_as_data(reading) for reading in findings.dataset.readings],
            "verdict": self.verdict,
            "winner": self.winner,
            "margin": overall.margin and {"over": overall.closest_rival} | asdict(overall.margin),
            **asdict(findings.criteria),
        }
        for section in table_sections():
            data |= section.data(findings)
        return data | {"notes": [*self._findings.warnings, *findings.notes]}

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


@takes(cast(Callable[..., ReportRequest], ReportRequest))  # a dataclass has no `*sources`
def report(request: ReportRequest) -> Report:
    """Compares the solvers of sweeps, and of results made elsewhere.

    >>> results = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> antbench.report(results).winner
    'fre-aco'
    """
    return Report(gather_findings(request))
