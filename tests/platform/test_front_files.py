"""Fronts that other tools wrote, and ours in moocore's format."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import antbench
from antbench import InputError
from user_files import write

A = "0.1 0.9\n0.4 0.5\n0.8 0.2\n"
WORSE = "0.3 0.95\n0.6 0.7\n0.9 0.4\n"
UNIT = {"ideal": "0,0", "nadir": "1,1"}


def trials(*sources, **options):
    return antbench.report(*sources, **options)._findings.dataset.trials


def layout(*sources, **options):
    return sorted(trials(*sources, **options).groupby(["solver", "case"]).size().items())


def test_moocores_own_files_have_moocores_hypervolumes():
    import moocore

    names = ["wrots_l10w100_dat.xz", "wrots_l100w10_dat.xz"]
    paths = [moocore.get_dataset_path(name) for name in names]
    report = antbench.report(*paths)
    (scale,) = report.as_dict()["scales"]
    for path, (_, runs) in zip(
        paths, report._findings.dataset.trials.groupby("solver", sort=False), strict=True
    ):
        data = moocore.read_datasets(path)
        theirs = moocore.apply_within_sets(
            data[:, :2], data[:, 2], moocore.hypervolume, ref=scale["reference_point"]
        )
        assert list(runs["best_f"]) == pytest.approx(
            theirs / np.prod(np.subtract(scale["nadir"], scale["ideal"]))
        )
    assert report.figure("attainment-difference")


@pytest.mark.parametrize(
    "text",
    [
        f"{A}\n{A}",
        f"# first\n{A}# second\n{A}\n\n",
        f"{A}\n{A}".replace(" ", "\t").replace("\n", "\r\n"),
        f"{A}\n{A}".replace(" ", ","),
        f"{A}\n{A}".replace(" ", ";").replace(".", ","),
        f"{A}0.4 0.5\n0.9 0.9\nnan 0\n\n{A}-inf 0.5\n",
    ],
)
def test_spellings_duplicates_and_undefined_points_give_the_check_value(text):
    Path("a.dat").write_bytes(text.encode())
    assert list(trials("a.dat", **UNIT)["best_f"]) == pytest.approx([0.57, 0.57])
    assert ("NaN or infinite" in antbench.report("a.dat", **UNIT).text()) == ("nan" in text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"f1 f2\n{A}", "line 1"),
        (f"{A}0.5\n", "line 4"),
        ("1\n2\n", "two or more"),
        ("", "no points"),
    ],
)
def test_a_broken_file_is_refused(text, message):
    write("a.dat", text)
    with pytest.raises(InputError, match=message):
        antbench.report("a.dat", indicator="hv")


def test_maximised_objectives_are_said_with_a_flag():
    for name, text in {"a": A, "b": WORSE}.items():
        write(f"{name}.dat", "\n".join([text] * 6))
    assert next(iter(antbench.report("a.dat", "b.dat").mean_ranks)) == "a"
    assert next(iter(antbench.report("a.dat", "b.dat", maximize=True).mean_ranks)) == "b"


@pytest.mark.parametrize("pattern", ["{s}/{p}.dat", "{p}/{s}.dat", "{s}_{p}.txt", "{p}-{s}.dat"])
def test_names_tell_solvers_from_problems(pattern):
    for solver in ("nsga2", "moead"):
        for problem in ("ZDT1", "ZDT2"):
            write("runs/" + pattern.format(s=solver, p=problem), f"{A}\n{WORSE}")
    assert layout("runs") == [((s, p), 2) for s in ("moead", "nsga2") for p in ("ZDT1", "ZDT2")]


def test_names_that_tell_nothing_are_not_guessed_at():
    for path in ("red/beam", "red/truss", "blue/beam", "blue/truss"):
        write(f"runs/{path}.dat", f"{A}\n{WORSE}")
    with pytest.raises(InputError, match="--columns solver=folder"):
        antbench.report("runs")
    assert layout("runs", columns="solver=folder")[0] == (("blue", "beam"), 2)
    assert layout("runs", columns="solver=file")[0] == (("beam", "blue"), 2)


def test_jmetalpys_files_join_a_sweep_on_its_scale():
    from jmetal.problem import ZDT1
    from jmetal.util.solution import print_function_values_to_file, print_variables_to_file

    for run in range(3):
        solutions = [ZDT1().create_solution() for _ in range(3)]
        for solution, line in zip(solutions, A.splitlines(), strict=True):
            solution.objectives = list(map(float, line.split()))
        print_function_values_to_file(solutions, f"data/SPEA2/ZDT1/FUN.{run}.tsv")
        print_variables_to_file(solutions, f"data/SPEA2/ZDT1/VAR.{run}.tsv")
        write(f"data/IBEA/ZDT1/FUN{run}.csv", WORSE.replace(" ", ",") * bool(run))
    assert layout("data") == [(("IBEA", "ZDT1"), 3), (("SPEA2", "ZDT1"), 3)]
    assert list(trials("data").query("solver == 'IBEA'")["usable"]) == [False, True, True]
    antbench.run(
        problems="zdt/zdt1",
        solvers="random",
        budget=20,
        runs=3,
        workers=0,
        name="s",
        tracking="none",
    )
    joined = trials("s", "data")
    assert set(joined["case"]) == {"zdt/zdt1 D=30"}
    assert list(joined.query("solver == 'SPEA2'")["best_f"]) == pytest.approx([0.57] * 3)


def test_an_export_is_read_by_moocore_and_by_a_report():
    import moocore

    problem = antbench.problem(
        "p", minimize="x1", maximize="sqrt(x1) - x2", constraints="x2 <= 0.1", bounds=[(0, 1)] * 2
    )
    options = {
        "front": True,
        "budget": 12,
        "runs": 8,
        "workers": 0,
        "tracking": "none",
        "name": "s",
    }
    results = antbench.run(
        problems=[problem, "re/re34"], solvers=["random", "nsga2:population=4"], **options
    )
    assert (results.frame["front_size"] == 0).any()
    antbench.export("s", "out", format="moocore")
    (path,) = Path("out/random").glob("p_*")
    points = results.fronts.query("solver == 'random' and problem == 'p'")
    assert (moocore.read_datasets(path)[:, :2] == points.iloc[:, 6:8].to_numpy() * [1, -1]).all()
    ours, theirs = (
        trials(source).set_index(["case", "solver", "run"])["best_f"].sort_index()
        for source in ("s", "out")
    )
    assert theirs.equals(ours)
    path.write_text(path.read_text() + "\n1 2\n")
    with pytest.raises(InputError, match="changed since it was exported"):
        antbench.report("out")


def test_cocos_logs_give_cocos_hypervolumes_with_or_without_their_archive():
    import cocoex

    for name, spread in {"wide": 5, "narrow": 2}.items():
        observer = cocoex.Observer("bbob-biobj", f"result_folder: {name} algorithm_name: {name}")
        for problem in cocoex.Suite(
            "bbob-biobj", "instances: 1-3", "dimensions: 2 function_indices: 1,12"
        ):
            problem.observe_with(observer)
            for x in np.random.default_rng(0).uniform(-spread, spread, (300, 2)):
                problem(x)
    assert "igd+" in antbench.report("exdata", indicator="igd+").json()
    with_points = trials("exdata")
    early = trials("exdata", budget=100)
    assert len(with_points) == 12 and (with_points["best_f"] > 0.3).any()
    options = {"dims": 2, "instances": "1-3", "budget": 300, "workers": 0, "tracking": "none"}
    antbench.run(
        problems=["bbob-biobj/f1", "bbob-biobj/f12"], solvers="random", name="s", **options
    )
    for archive in Path("exdata").glob("*/archive"):
        shutil.rmtree(archive)
    assert list(trials("exdata")["best_f"]) == pytest.approx(list(with_points["best_f"]), abs=1e-9)
    assert list(trials("exdata", budget=100)["best_f"]) == pytest.approx(
        list(early["best_f"]), abs=1e-9
    )
    joined = antbench.report("s", "exdata")
    assert set(joined.mean_ranks) == {"random", "wide", "narrow"}
    assert "The reference point is 1." in joined.text()
    assert joined.html()
    with pytest.raises(InputError, match="needs the folder archive"):
        antbench.report("exdata", indicator="r2")
