"""The text of users' solvers and problems, kept in the store for people to read."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from antbench.errors import PlatformError
from antbench.storage.store import file_name
from antbench_core.hashing import digest
from antbench_core.user_code.code import Code


def keep_sources(
    store_folder: Path, name: str, codes: Iterable[Code], definition: Mapping[str, str]
) -> str | None:
    """Returns their folder within the store. Each version has its own."""
    files = dict(definition)
    for number, code in enumerate(codes, 1):
        sources = code.sources()
        prefix = f"{number}/" if sources.keys() & files.keys() else ""
        files |= {prefix + path: text for path, text in sources.items()}
    if not files:
        return None
    folder = f"sources/{file_name(name)}/{digest(sorted(files.items()))[:10]}"
    try:
        for path, text in files.items():
            target = store_folder / folder / path
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(text, encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        raise PlatformError(f"cannot write {store_folder / folder}: {error.strerror}.") from None
    return folder
