import json

import pexpect
import pytest

import antbench as api
from support import EXAMPLES, antbench, command, mlflow_client, mlflow_runs


@pytest.mark.system
def test_the_dialogue_at_a_terminal():
    program, *arguments = command("satisfice morpso/example --name talk")
    terminal = pexpect.spawn(program, arguments, encoding="utf-8", timeout=240)
    for prompt, answer in [
        (r"f1 \(minimised\): from .* f1 worst, best \[1500, 80\]:", ""),
        (r"f2 worst, best \[3500, 200\]:", "200 3500"),
        (r"wrong way round.*f2 worst", "3500, 200"),
        (r"f3 worst", ""),
        (r"Reference levels \[1, 1, 1\]:", "1, l, 1"),
        (r"Sorry: expected a finite number, not 'l'.*Reference levels", ""),
        (r"1 +1, 1, 1 .* 0\.14\d+.*accept", "maybe"),
        (r"answer y or n.*accept", "n"),
        (r"Reference levels", "0.8 1 1"),
        (r"1 +1, 1, 1 .*2 +0.8, 1, 1 .* 0\.08\d+.*accept", "y"),
    ]:
        terminal.expect(prompt)
        terminal.sendline(answer)
    terminal.expect("x10 = ")
    terminal.expect(pexpect.EOF)
    assert terminal.wait() == 0
    client = mlflow_client()
    rounds = mlflow_runs(client, "talk", "round")
    assert sorted(run.data.params["level_1"] for run in rounds) == ["0.8", "1.0"]
    assert all(
        [item.path for item in client.list_artifacts(run.info.run_id)] == ["front.png"]
        for run in rounds
    )


def test_levels_need_no_terminal():
    result = json.loads(antbench("satisfice morpso/example --levels 0.8,1,1 --json").stdout)
    assert result["minimax"] == pytest.approx(0.082105, abs=2e-3)
    assert result["memberships"] == pytest.approx([0.7179, 0.9179, 0.9179], abs=5e-3)
    assert max(api.get_problem("morpso/example").constraint_values(result["x"])) <= 0


def test_the_python_steps_with_a_maximised_objective():
    problem = api.problem("p", minimize="x^2", maximize="x", variables={"x": [0, 2]})
    dialogue = api.Satisficing(problem, budget=20_000)
    assert [pytest.approx(ends, abs=1e-9) for ends in dialogue.ranges] == [(0, 4), (0, 2)]
    assert [pytest.approx(goal, abs=1e-9) for goal in dialogue.goals] == [(4, 0), (0, 2)]
    assert dialogue.solve([1, 1]).x == pytest.approx([5**0.5 - 1], abs=1e-3)  # 1 - x^2 / 4 = x / 2


def test_ranges_respect_the_constraints():
    ranges = api.Satisficing(EXAMPLES / "problems" / "beam.toml").ranges
    assert [pytest.approx(ends, rel=1e-6) for ends in ranges] == [(1, 50), (0.2, 1000)]
