"""The manual says what the product does."""

import doctest
import inspect
import os
import re
import subprocess
from functools import cached_property
from pathlib import Path
from types import FunctionType

import pytest

import antbench as api
from antbench_solvers.evaluation.evaluator import Evaluator, Outputs
from golden.recording import arithmetic
from support import BIN, ROOT, tool

MEMBERS = {name: getattr(api, name) for name in api.__all__ if name != "__version__"}
MEMBERS |= {"Evaluator": Evaluator, "Outputs": Outputs}
NOT_MADE_BY_USERS = ("Problem", "Evaluator", "Report", "InputError", "PlatformError")
PROBLEM_METHODS = ("evaluate", "error", "objective_values", "constraint_values")
TUTORIAL_ARITHMETIC = "73000434a0f6"  # of the machine that printed its numbers


def methods_of(member):
    if not inspect.isclass(member):
        return {}
    attributes = re.findall(r"(?m)^ +(\w+): ", inspect.getdoc(member))
    names = PROBLEM_METHODS if member is api.Problem else vars(member).keys() - set(attributes)
    found = {name: vars(member)[name] for name in names if not name.startswith("_")}
    kinds = FunctionType | property | cached_property
    return {name: method for name, method in found.items() if isinstance(method, kinds)}


def arguments_of(member):
    if not callable(member) or member.__name__ in NOT_MADE_BY_USERS:
        return []
    return [name for name in inspect.signature(member).parameters if name != "self"]


@pytest.fixture(scope="module")
def examples_folder(tmp_path_factory):
    """One store for all examples, several of which start with the same sweep."""
    return tmp_path_factory.mktemp("examples")


@pytest.mark.manual
def test_every_public_name_has_an_example_that_runs(examples_folder, shared_ray, monkeypatch):
    monkeypatch.chdir(examples_folder)
    runner = doctest.DocTestRunner()
    for name in set(MEMBERS) - {"Outputs"}:  # the evaluator's example shows it
        text = inspect.getdoc(MEMBERS[name])
        example = doctest.DocTestParser().get_doctest(text, {"antbench": api}, name, None, 0)
        assert example.examples, name
        runner.run(example)
    assert runner.failures == 0


@pytest.mark.parametrize("name", MEMBERS)
def test_every_argument_and_attribute_is_documented(name):
    member = MEMBERS[name]
    for argument in arguments_of(member):
        assert re.search(rf"^ +{argument}: ", inspect.getdoc(member), re.MULTILINE), argument
    for method_name, method in methods_of(member).items():
        assert inspect.getdoc(method), method_name
        for argument in arguments_of(method):
            assert f"`{argument}`" in inspect.getdoc(method), (method_name, argument)


def test_the_reference_names_every_public_member():
    page = (ROOT / "docs/reference/api.md").read_text()
    assert sorted(re.findall(r"(?m)^::: \S+\.(\w+)$", page)) == sorted(MEMBERS)


@pytest.mark.manual
def test_the_tutorial_shows_what_its_commands_print(shared_ray):
    """Other arithmetic can change a run's course. Then only the sizes of the work are compared."""
    is_exact = arithmetic() == TUTORIAL_ARITHMETIC
    may_differ = r"(?<![\d,.])-?\d[\d.,e+-]*+%?(?! (trial|solver|problem|run|and|are))|-{2,}"

    def shape(text):
        return " ".join((text if is_exact else re.sub(may_differ, "#", text)).split())

    page = (ROOT / "docs/tutorial.md").read_text()
    for name, content in re.findall(r"as `(\S+)`[^`]*:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(content)
    steps = re.findall(r"```console\n\$ (.*?[^\\])\n(.*?)```", page, re.DOTALL)
    assert len(steps) >= 5
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    for line, shown in steps:
        printed = subprocess.check_output(line, shell=True, env=environment, text=True)
        for excerpt in shown.split("...\n"):
            assert shape(excerpt) in shape(printed), printed


def follow(guide):
    Path("examples").symlink_to(ROOT / "examples")
    page = (ROOT / "docs/how-to" / guide).read_text()
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    script = "\n".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    done = subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.manual
def test_the_guide_takes_a_solver_in_c_to_a_table(shared_ray):
    tool("cc")
    assert "./de {F} {CR}:F=" in follow("programs.md").stdout
    table = Path("table.tex").read_text()
    assert "DE & l-shade & pso" in table
    assert len(re.findall(r"(?m)^cec2022/f\d+ ", table)) == 12
    assert api.Results("mine").failed == 0


@pytest.mark.manual
def test_the_guide_compares_and_tunes_sat_solvers(shared_ray):
    tool("minisat"), tool("cadical")
    assert "120 trials, 80 in the ledger" in follow("runners.md").stderr
    frame = api.Results("sat").frame
    assert list(frame["solver"].unique()) == ["minisat", "cadical", "tuned"]
    assert set(frame["ending"]) - {"timeout"} == {"satisfiable", "unsatisfiable"}
    assert "disagree" not in api.report("sat").text()
    assert Path("cactus.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.manual
def test_the_guide_compares_fronts_and_ends_with_a_table(shared_ray):
    assert "compared by their IGD+" in follow("fronts.md").stdout
    table = Path("table.tex").read_text()
    assert "auto & morpso & nsga2" in table
    assert len(re.findall(r"(?m)^wfg/wfg\d ", table)) == 9
    assert len(list(Path("sets").glob("*/*.dat"))) == 3 * 9
    names = {"antbench": api}
    exec(
        re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/how-to/fronts.md").read_text())[0],
        names,
    )
    assert names["front"].fun[0] == pytest.approx([1, 1], rel=1e-3)


def test_the_docs_link_to_files_and_headings_that_exist():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    pattern = r"\]\(([^)#:]*)(?:#([^)]+))?\)"
    links = [(page, *link) for page in pages for link in re.findall(pattern, page.read_text())]
    assert links
    for page, file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists(), (page.name, file)
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else []
        anchors = [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        ]
        assert not anchor or anchor in anchors, (page.name, file, anchor)
