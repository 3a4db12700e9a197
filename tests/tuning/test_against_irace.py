"""Random parameter files mean to us what they mean to real irace."""

import random
import subprocess
import warnings
from pathlib import Path

import pytest

from antbench_tuning.irace.parameters_file import read_parameters
from antbench_tuning.irace.target_runner import TargetRunner
from support import tool

DOMAINS = {
    "c": ["(x, y, z)", "(fast -k 1, slow)", """("'a b'", y)""", '("", "x")', '(2, 10, "0.50")'],
    "o": ["(x, y, z)", "(1, 2, 10)"],
    "i": ["(1, 4)", "(-2, 3)", "(1, 1000000)"],
    "i,log": ["(1, 5)"],
    "r": ["(0, 4)", "(-0.001, 0.001)"],
    "r,log": ["(0.001, 5)"],
}
OF_ANY = ['{} == "x"', "{} != 'y'", '{} %in% c("x", "slow", 2)', "is.na({})", "!is.na({})"]
OF_ANY += ["{} %in% 1:2", "!({} %in% c('y', '10'))", "{} == 2", "{} == 0.5"]
OF_NUMBERS = ["{} > 2", "{} %% 2 == 0", "2 * {} - 1 <= 3", "abs({}) < 1"]


def condition(rng, earlier, depth=0):
    if depth < 2 and rng.random() < 0.5:
        first, second = (condition(rng, earlier, depth + 1) for _ in range(2))
        return rng.choice(["{} | {}", "{} & {}", "({} || {})", "!({} && {})"]).format(first, second)
    name = rng.choice(list(earlier))
    kind, domain = earlier[name]
    tests = OF_ANY + OF_NUMBERS * (kind[0] in "ir") + ["{} > 3"] * (domain == "(1, 2, 10)")
    return rng.choice(tests).format(name)


def random_file(rng):
    earlier = {}
    lines = []
    for number in range(rng.randint(2, 7)):
        name = f"p{number}"
        kind = rng.choice(["c", "c", *DOMAINS])
        domain = rng.choice(DOMAINS[kind])
        if (counts := [n for n in earlier if earlier[n] == ("i", "(1, 4)")]) and kind in "ir":
            domain = f'(0, "{counts[0]} * 2")'
        switch = rng.choice([f"--{name} ", f"--{name}=", f"-{name}", "", f"-o {name} "])
        test = f" | {condition(rng, earlier)}" if earlier and rng.random() < 0.7 else ""
        lines.append(f'{name} "{switch}" {kind} {domain}{test}  # a comment')
        earlier[name] = kind, domain
    rng.shuffle(lines)
    return "\n".join(lines) + "\n"


def our_reading(path, cells):
    """Gives each parameter that we take to be active the value that irace drew."""
    with warnings.catch_warnings(action="ignore"):
        parameters = read_parameters(path)
    drawn = dict(zip(parameters.switches, cells, strict=True))

    def choose(dimension, values):
        text = drawn[dimension.name]
        assert text != "NA", f"{dimension.name} is inactive in irace"
        if labels := dimension.choices or dimension.ordered:
            return labels[labels.index(text)]
        low, high = dimension.range_given(values)
        assert low <= float(text) <= high
        return type(dimension.distribution.low)(float(text))

    values = parameters.space.fill(choose)
    assert set(values) == {name for name, text in drawn.items() if text != "NA"}
    return TargetRunner(path, path, parameters.switches).arguments(values)


def test_active_parameters_and_command_lines_are_iraces():
    rscript = tool("Rscript")
    if subprocess.run([rscript, "-e", "library(irace)"], capture_output=True).returncode:
        tool("r-cran-irace")
    rng = random.Random(0)
    paths = [Path(f"{number}.txt") for number in range(60)]
    for path in paths:
        path.write_text(random_file(rng))
    command = [rscript, Path(__file__).with_name("irace_oracle.R"), *paths]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = [line.split("\f") for line in done.stdout.split("\n") if line]
    assert len(rows) == 12 * len(paths)
    for name, cells, words in rows:
        try:
            assert our_reading(Path(name), cells.split("\t")) == list(
                filter(None, words.split("\t"))
            )
        except AssertionError as error:
            pytest.fail(f"{error}\n{cells}\n{Path(name).read_text()}")
