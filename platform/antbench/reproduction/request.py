"""The options of `reproduce`."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from antbench.options.common import Placement
from antbench.options.option import Form, Option, switch


@dataclass(eq=False)
class ReproductionRequest(Placement):
    paper: Option[str | None, str | None] = Option(
        "fre-aco, fre-ga, thesis or morpso. Default: all four.", form=Form.ARGUMENT
    )
    _: KW_ONLY
    full: Option[bool, bool] = switch("Follow the paper's own protocol, which can take hours.")
