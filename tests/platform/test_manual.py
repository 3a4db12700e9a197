"""The manual says what the product does."""

import doctest
import inspect
import os
import re
import subprocess
from pathlib import Path

import pytest

import antbench as api
import make_reference
from support import BIN, ROOT

MEMBERS = make_reference.public_members()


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
    for argument in make_reference.arguments_of(member):
        assert re.search(rf"^ +{argument}: ", inspect.getdoc(member), re.MULTILINE), argument
    for method_name, method in make_reference.methods_of(member).items():
        assert inspect.getdoc(method), method_name
        for argument in make_reference.arguments_of(method):
            assert f"`{argument}`" in inspect.getdoc(method), (method_name, argument)


def test_the_reference_is_made_from_the_docstrings():
    assert (ROOT / "docs/api.md").read_text() == make_reference.page(), "run `make docs`"


@pytest.mark.manual
def test_the_tutorial_shows_what_its_commands_print(shared_ray):
    """Digits are not compared, since another machine's last bits can change a run's course."""

    def shape(text):
        return " ".join(re.sub(r"-?\d[\d.,e+-]*%?|-{2,}", "#", text).split())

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


def test_the_docs_link_to_files_and_headings_that_exist():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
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
