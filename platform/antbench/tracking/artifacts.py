"""Where runs' artifacts go when no server decides that."""

from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from antbench.storage.store import Store, file_name
from antbench_core.cache import cache_folder
from antbench_core.hashing import digest

_LONGEST = 200 - len(f"/{'0' * 32}/artifacts")  # a run's artifact_uri holds 200 characters


def local_path(location: str) -> Path | None:
    if location.startswith("/"):
        return Path(location)
    parts = urlsplit(location)
    return Path(unquote(parts.path)) if parts.scheme == "file" else None


def own_location(store: Store, name: str) -> str:
    folder = store.artifact_folder(name)
    letters_kept = "".join(letter if letter.isalpha() else quote(letter) for letter in str(folder))
    for location in (folder.as_uri(), f"file://{letters_kept}"):
        if len(location) <= _LONGEST:
            return location
    link = cache_folder("links") / digest(str(folder))[:16]
    folder.mkdir(parents=True, exist_ok=True)
    if not link.is_symlink():
        link.symlink_to(folder)
    return link.as_uri()


def location_for_runs(of_experiment: str, store: Store, name: str) -> str:
    """The experiment's, unless only a server can reach it or it lies in some store."""
    location = of_experiment.rstrip("/")
    path = local_path(location)
    is_in_a_store = path is not None and (
        path.parts[-2:] == ("artifacts", file_name(name)) or path.parent.name == "links"
    )
    is_served = not location or location.startswith("mlflow-artifacts:")
    if is_in_a_store or is_served or len(location) > _LONGEST:
        return own_location(store, name)
    return location
