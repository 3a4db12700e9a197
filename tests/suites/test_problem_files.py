import shutil
from pathlib import Path

import numpy as np
import pytest

import antbench
from antbench import InputError, get_problem
from antbench_suites.catalog import find_suite
from support import EXAMPLES

A = np.array([[0.8, 0.25, 0.5], [0.3, 0.75, 0.1]])
B = [0.5, 0.35]
PLAIN = "0.8,0.25,0.5\n0.3,0.75,0.1\n"


def load(a=PLAIN, b="0.5\n0.35\n", encoding="utf-8"):
    Path("A.csv").write_bytes(a.encode(encoding))
    Path("b.csv").write_bytes(b.encode(encoding))
    Path("p.toml").write_bytes(
        '# café\r\nMinimise = "X1"\r\n[FRE]\r\na = "A.csv"\r\nB = "b.csv"\r\n'.encode(encoding)
    )
    return get_problem("p.toml").fre


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    assert (load("Matrice é\r\n" + PLAIN.replace("\n", "\r\n"), encoding=encoding).a == A).all()


@pytest.mark.parametrize(
    "text",
    [
        "0,8;0,25;0,5\n0,3;0,75;0,1",
        "0.8\t0.25\t0.5\n0.3\t0.75\t0.1",
        " 0.8  0.25 0.5\n\n0.3   0.75 0.1 \n",
        "0,8 0,25 0,5\n0,3 0,75 0,1",
        "x1,x2,x3\n" + PLAIN,
        ("The matrix of 2024\n\n,x1,x2,x3\nr1,0.8,0.25,0.5\n,,,\nr2,0.3,0.75,0.1"),
        ",0,1,2\n0,0.8,0.25,0.5\n1,0.3,0.75,0.1",
        "1,2,3\n" + PLAIN,
        "1,0.8,0.25,0.5\n2,0.3,0.75,0.1",
        'sep=;\n"0,8";"0,25";"0,5";\n"0,3";"0,75";"0,1";',
        "8E-1, 0.25, .5\r0.3, 0.75, 0.1",
    ],
)
def test_matrices_as_people_save_them(text):
    assert load(text).a.tolist() == A.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0.5,0.35",
        "0,5\n0,35",
        "0,5;0,35",
        "b\n0.5\n0.35",
        "b,0.5,0.35",
        "r1;0,5\nr2;0,35",
        "0.5 0.35",
    ],
)
def test_b_as_a_row_or_a_column(text):
    assert load(b=text).b.tolist() == B


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"a": "0.8,0.25,0.5\n\n0.3,1.75,0.1"},
            r"A.csv, line 3, column 2: 1.75 is outside \[0, 1\]",
        ),
        ({"a": "0.8,O.25,0.5\n0.3,0.75,0.1"}, "line 1, column 2: 'O.25' is not"),
        ({"a": "0.8,0.25\n0.3,0.75,0.1"}, "line 1, column 3: a number is missing"),
        ({"b": "0.5,0.35,0.1"}, r"b \(b.csv\) has 3 entries, but A has 2 rows"),
        ({"a": ""}, "empty"),
        ({"b": "0.9,0.35"}, r"row\(s\) 1 "),
    ],
)
def test_bad_matrices_are_named_with_their_place(files, message):
    with pytest.raises(InputError, match=message):
        load(**files)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"constraint": []}, "Did you mean 'constraints'"),
        ({"variables": {"x": {"low": 2, "high": 1}}}, "variables.x.*low <= high"),
        ({"variables": {"x": {"lo": 2}}}, "Did you mean 'low'"),
        ({"variables": {"x": {"low": 0, "high": 1, "step": 1e-12}}}, "limit"),
        ({"budget": "1.5"}, "budget: expected a whole number"),
        ({"minimize": []}, "give an objective"),
        ({"goals": [{"worst": 0, "best": 1}]}, "best must be below worst"),
        ({"minimize": lambda x, w: 0}, "'w' is not a variable"),
        ({"variables": None, "bounds": [(0, 1)] * 10_001}, "limit of 10,000"),
        (
            {"variables": None, "fre": {"A": [[0.5, 2]], "b": [0.5]}},
            "A: row 1, column 2: 2 is outside",
        ),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        antbench.problem("p", **{"minimize": "x", "variables": {"x": [0, 1]}, **keys})


def test_a_guessed_encoding_is_never_silent():
    with pytest.warns(UserWarning, match="read as Windows-1252, as in 'caf"):
        load(encoding="cp1252")
    Path("p.toml").write_bytes("# é\n# ".encode() + b"\xe9")
    with pytest.raises(InputError, match="line 2: cannot tell the encoding"):
        get_problem("p.toml")


def test_a_huge_file_is_refused_unread():
    with Path("p.toml").open("wb") as file:
        file.truncate(2**32)
    with pytest.raises(InputError, match="size in bytes is 4,294,967,296"):
        get_problem("p.toml")


def test_a_folder_is_a_suite_and_its_problems_solve():
    beam, bracket, can = (family.get() for family in find_suite(str(EXAMPLES / "problems")))
    assert antbench.solve(bracket).variables == {
        "h": pytest.approx(6000 / 13600 / 4),
        "l": 4,
        "t": 0.25,
        "metal": "steel",
    }
    assert antbench.solve(can).variables["radius"] == pytest.approx(
        (500 / np.pi) ** (1 / 3), rel=1e-3
    )
    weight, deflection = antbench.solve(beam).objectives
    assert (50 - weight) / 48 == pytest.approx((20 - deflection) / 19.8, abs=1e-4)


def test_functions_get_values_by_name_or_together():
    variables = {"n": {"low": 1, "high": 3, "step": 1}, "metal": {"choices": ["tin", "gold"]}}
    seen = []
    for function in (lambda metal, n: seen.append([n, metal]) or 0, lambda x: seen.append(x) or 0):
        antbench.problem("p", minimize=function, variables=variables).evaluate([2, "gold"])
    assert repr(seen) == "[[2, 'gold'], [2, 'gold']]"


def test_a_problem_has_its_files_as_they_were_when_it_was_read():
    Path("p.toml").write_text('minimize = "model.py:f"\nbounds = [[0, 1]]')
    Path("model.py").write_text(
        "import pathlib, "
        "helper\nK = float(pathlib.Path(__file__).with_name('k.txt').read_text())\nf = "
        "lambda x: 1 * K * helper.C"
    )
    Path("helper.py").write_text("C = 2")
    Path("k.txt").write_text("3")
    problems = [get_problem("p.toml")]
    for name, old, new in (
        ("model.py", "1 *", "5 *"),
        ("helper.py", "2", "7"),
        ("k.txt", "3", "4"),
    ):
        Path(name).write_text(Path(name).read_text().replace(old, new))
        problems.append(get_problem("p.toml"))
    assert [problem.evaluate([0]) for problem in problems] == [6, 30, 105, 140]
    records = [(problem.fingerprint, str(problem.codes[0].inputs())) for problem in problems[:3]]
    assert len(set(records)) == 3
    assert get_problem("p.toml").fingerprint == problems[-1].fingerprint


def test_a_file_problem_travels_without_its_folder():
    import pickle

    shutil.copytree(EXAMPLES / "problems", "mine")
    pickled = pickle.dumps(get_problem("mine/can.toml"))
    shutil.rmtree("mine")

    assert pickle.loads(pickled).evaluate([1, 1]) == pytest.approx(4 * np.pi)


def test_a_live_function_is_keyed_by_its_code_and_what_it_uses():
    def key(source):
        namespace = {"__name__": "__main__", "np": np}
        exec(source, namespace)
        return antbench.problem("p", minimize=namespace["f"], bounds=[(0, 1)]).fingerprint

    source = "C = np.array([1.0])\ndef g(x): return 2 * x\ndef f(x, k=3): return np.sin(g(x) + C)"
    edits = [
        source.replace(old, new)
        for old, new in (("1.0", "1.5"), ("2 *", "4 *"), ("k=3", "k=5"), ("sin", "cos"))
    ]
    assert len(set(map(key, [source, *edits]))) == 5
    assert key(source) == key("\n\n" + source)
