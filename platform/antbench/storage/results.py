"""A sweep's results, as tables."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from antbench.config.common import StorePath
from antbench.storage.reader import reading
from antbench.storage.store import Store

if TYPE_CHECKING:  # a sweep with nothing to run does without pandas
    import pandas as pd


@dataclass(frozen=True)
class Results:
    """The trials of one sweep or tuning job. `run` returns one; make one to open an earlier sweep.

    Args:
        name: The sweep's name.
        store: The folder of results. Default: $ANTBENCH_STORE, or ./antbench-store.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> results = antbench.Results("first")
    >>> results.frame.groupby("solver").size().to_dict(), results.failed
    ({'fre-aco': 80, 'random': 80}, 0)
    >>> list(results.traces.columns[5:])
    ['evaluations', 'best_f', 'error', 'seconds']
    """

    name: str
    store: StorePath = None

    @property
    def _source(self) -> Store:
        return Store.at(self.store).holding(self.name)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """One row a trial, with the columns of `antbench export`."""
        from antbench.storage.frames import trials_frame

        return trials_frame(self._source, self.name)

    @cached_property
    def settings_frame(self) -> pd.DataFrame:
        """`frame`, and a column for each setting; `solver_seed` for one that is called seed."""
        from antbench.storage.frames import settings_frame

        return settings_frame(self._source, self.name)

    @cached_property
    def traces(self) -> pd.DataFrame:
        """One row for each recorded improvement of a trial, with the CPU `seconds` until then."""
        from antbench.storage.frames import traces_frame

        return traces_frame(self._source, self.name)

    @cached_property
    def fronts(self) -> pd.DataFrame:
        """One row for each point of each trial's front, with its objectives and its design."""
        from antbench.storage.frames import fronts_frame

        return fronts_frame(self._source, self.name)

    @property
    def failed(self) -> int:
        """How many trials failed."""
        with reading(self._source) as reader:
            failures = reader.trials(reader.sweep(self.name), "count(*)", "status != 'ok'")
            return int(failures.fetchone()[0])

    def _repr_html_(self) -> str:
        from antbench.storage.frames import overview_html

        return overview_html(self.name, self.frame)
