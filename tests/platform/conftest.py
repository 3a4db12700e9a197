import pytest

from support import antbench

SWEEP = "--suite fre-min --problem fre-aco/p5 --solver fre-aco --solver fre-ga --solver random --runs 6 --name small"


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A store with one finished sweep, to be read or copied."""
    store = tmp_path_factory.mktemp("finished") / "store"
    antbench(f"run {SWEEP} --store {store}")
    return store
