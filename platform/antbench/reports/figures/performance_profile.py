"""Performance profiles (Dolan and Moré 2002)."""

from functools import partial

from antbench.analysis.profiles import Profiles
from antbench.reports.profile_panels import NEEDS, plot_profiles
from antbench.reports.section import FigureSection

_plot = partial(
    plot_profiles,
    costs_at=Profiles.ratios,
    x_label="{unit}, over the fastest solver's",
    caption="The share of runs solved within a factor of the fastest solver's {unit}.",
)

SECTION = FigureSection(position=60, title="Performance profiles", needs=NEEDS, plot=_plot)
