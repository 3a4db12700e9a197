"""What a detached job runs on the cluster's head.

python -m antbench.execution.job_entry run|pack FOLDER
"""

import base64
import io
import json
import os
import pickle
import sys
import zipfile
from contextlib import closing
from pathlib import Path

from antbench.console import say
from antbench.errors import PlatformError
from antbench.storage.schema import connect
from antbench.storage.store import Store
from antbench_core.errors import InputError

ARCHIVE_LINE = "antbench-archive "


def _run(store: Store) -> int:
    from antbench.trials.versions import version_mismatch

    if mismatch := version_mismatch(json.loads(Path("versions.json").read_text())):
        raise InputError(
            f"the submitter differs from the cluster: {mismatch}. "
            "Install the same versions on both."
        )
    work, placement = pickle.loads(Path("work.pickle").read_bytes())
    ending = work(placement.placed(store=store.folder, address=os.environ["RAY_ADDRESS"]))
    print(ending.text, flush=True)
    return int(ending.code)


def _pack(store: Store) -> int:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive, store.locked("packing"):
        if store.ledger.exists():
            with closing(connect(store.ledger, write=True)) as database:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        for pattern in (
            "ledger.db",
            "optuna.db",
            "reports/**/*",
            "sources/**/*",
            "tracking/*.json",
        ):
            for path in store.folder.glob(pattern):
                archive.write(path, path.relative_to(store.folder))
    for line in base64.encodebytes(content.getvalue()).decode().split():
        print(ARCHIVE_LINE + line)
    return 0


def main() -> int:
    action, folder = sys.argv[1:]
    store = Store(
        Path(os.environ.get("ANTBENCH_STORE") or Path.home() / "antbench-store")
        / "detached"
        / folder
    )
    try:
        return _run(store) if action == "run" else _pack(store)
    except (InputError, PlatformError) as error:
        say(f"Error: {error}")
        return 2


if __name__ == "__main__":
    sys.exit(main())
