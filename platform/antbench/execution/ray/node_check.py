"""Asks each node of a cluster whether it can run the user's programs, before any trial starts."""

import pickle
from collections.abc import Sequence
from typing import Any

from antbench.console import listed, say
from antbench.execution.ray.connection import import_ray
from antbench_core.errors import InputError
from antbench_core.user_code.copying import dumps

_PATIENCE = 120.0  # seconds


def _inspect(pickled: bytes) -> tuple[list[str], list[str]]:
    """Returns what this node lacks, and the programs of which it has another build."""
    programs, files = pickle.loads(pickled)
    lacking = [text for item in (*programs, *files) for text in item.lacking_here()]
    return lacking, [item.words[0] for item in programs if item.has_another_build_here()]


def check_nodes(programs: Sequence[Any], files: Sequence[Any]) -> None:
    """A node that does not answer, or joins later, shows any fault in its trials instead."""
    ray = import_ray()
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    inspect = ray.remote(num_cpus=0, max_retries=0, max_calls=1)(_inspect)
    pickled = ray.put(dumps((list(programs), list(files))))
    asked = {}
    for node in ray.nodes():
        if node["Alive"] and node["Resources"].get("CPU"):
            place = NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
            reference = inspect.options(scheduling_strategy=place).remote(pickled)
            asked[reference] = node["NodeManagerAddress"]
    answered, _ = ray.wait(list(asked), num_returns=len(asked), timeout=_PATIENCE)
    lacking: dict[str, list[str]] = {}
    differing: dict[str, list[str]] = {}
    for reference in answered:
        try:
            texts, builds = ray.get(reference)
        except ray.exceptions.RayError:
            continue
        for found, items in ((lacking, texts), (differing, builds)):
            for item in dict.fromkeys(items):
                found.setdefault(item, []).append(asked[reference])
    if lacking:
        faults = [f"{item} on {listed(sorted(nodes), 3)}" for item, nodes in lacking.items()]
        raise InputError(f"the cluster lacks {'; '.join(faults[:5])}. Nothing has run.")
    for program, nodes in differing.items():
        say(f"Warning: {program} on {listed(sorted(nodes), 3)} is another build than the one here.")
