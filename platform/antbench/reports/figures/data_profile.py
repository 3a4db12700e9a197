"""Data profiles (Moré and Wild 2009)."""

from functools import partial

from antbench.analysis.profiles import Profiles
from antbench.reports.profile_panels import NEEDS, plot_profiles
from antbench.reports.section import FigureSection

_plot = partial(
    plot_profiles,
    costs_at=Profiles.gradients,
    x_label="evaluations / (D + 1)",
    caption="The share of runs solved within a budget, in simplex gradients.",
    counts_evaluations=True,
)

SECTION = FigureSection(position=62, title="Data profiles", needs=NEEDS, plot=_plot)
