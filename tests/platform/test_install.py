import subprocess
import sys

import pytest

from support import ROOT

pytestmark = [pytest.mark.install, pytest.mark.timeout(1800)]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_a_sweep(source, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "environment"], check=True)
    pip, antbench = (tmp_path / "environment" / "bin" / name for name in ("pip", "antbench"))
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([pip, "wheel", "--quiet", "--no-deps", ROOT], check=True)
        (target,) = tmp_path.glob("antbench-*.whl")
    subprocess.run(
        [
            pip,
            "install",
            "--quiet",
            "--no-compile",
            "--constraint",
            ROOT / "constraints.txt",
            target,
        ],
        check=True,
    )
    problems = [
        "--problem",
        "fre-aco/p1",
        "--problem",
        "cec2005/f3",
        "--problem",
        "engineering/thermal-insulation",
    ]
    done = subprocess.run(
        [antbench, "run", *problems, "--solver", "random", "--budget", "100"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "30 trials of 1 solver on 3 problems" in done.stdout
    assert "behind" not in done.stderr
    assert (
        "Table 2"
        in subprocess.run(
            [antbench, "reproduce", "fre-ga"], capture_output=True, text=True, check=True
        ).stdout
    )
