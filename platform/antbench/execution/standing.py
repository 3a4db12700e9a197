"""How far the sweeps and tuning jobs of one ledger have got."""

from typing import Any

from antbench.storage.pace import Pace, load_pace
from antbench.storage.reading import Reader, Sweep, reading
from antbench.storage.store import Store
from antbench.tracking.state import TrackingState


def _standing(store: Store, reader: Reader, sweep: Sweep) -> dict[str, Any]:
    done, failed = reader.progress(sweep)
    pace = load_pace(store, sweep.name)
    rate, seconds_left = pace or Pace()
    if rate and seconds_left is None and sweep.planned:  # then there is only the count
        seconds_left = max(0, sweep.planned - done - failed) / rate
    return {
        "name": sweep.name,
        "kind": sweep.kind,
        "planned": sweep.planned,
        "done": done,
        "failed": failed,
        "mlflow_behind": TrackingState.load(store, sweep.name).behind(reader, sweep),
        "result": sweep.definition.get("best", ""),
        "running": pace is not None,
        "rate": rate,
        "seconds_left": seconds_left,
    }


def standings(store: Store, name: str | None = None) -> list[dict[str, Any]]:
    with reading(store) as reader:
        sweeps = [reader.sweep(name)] if name else reader.sweeps()
        return [_standing(store, reader, sweep) for sweep in sweeps]
