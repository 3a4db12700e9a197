"""What a notebook shows."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from antbench.reports.table import Table


@dataclass(frozen=True, kw_only=True)
class Picture:
    """Holds a rendered figure with its title and caption, ready to be put in a page."""

    title: str
    caption: str = ""
    content: bytes


@cache
def _templates() -> Any:
    import jinja2

    loader = jinja2.PackageLoader("antbench.reports.formats")
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return templates


def notebook_output(
    paragraphs: Sequence[str], tables: Sequence[Table] = (), pictures: Sequence[Picture] = ()
) -> str:
    """It has no style sheet, which would reach the rest of the notebook. Pictures are SVG."""
    template = _templates().get_template("notebook.html")
    return str(template.render(paragraphs=paragraphs, tables=tables, pictures=pictures))
