"""A user's `heuristics`, `milp`, `instances` or `bench` is what their code gets, and ours still works."""

import itertools
import os
import sys

import pytest

from bench.methods.method import parse_method
from bench.results import load_runs
from bench.runner.runner import Runner
from bench.runner.tasks import Task
from instances import generate
from tests.bench.support import python, rows, write_project

INSTANCE = generate("gomes-jr", 4, 1)
# Each name has a module that we have too, and gives one job of the order.
INNER = {"heuristics": "ils", "milp": "standing", "instances": "bks", "bench": "results"}
ORDER = (2, 0, 3, 1)
LAYOUTS = list(itertools.product(["file", "package", "folder"], ["top", "inside"]))


def clashing_project(folder, shape, place):
    modules = [name if shape == "file" else f"{name}.{inner}" for name, inner in INNER.items()]
    files = {
        f"{module.replace('.', '/')}.py": f"JOB = {job}" for module, job in zip(modules, ORDER, strict=True)
    }
    files |= {f"{name}/__init__.py": "" for name in INNER if shape == "package"}
    imports = "; ".join(f"from {module} import JOB as job{at}" for at, module in enumerate(modules))
    files["mine.py"] = f"""
        import psumaa
        {imports if place == "top" else ""}
        def solve(instance, seed, time_limit):
            if {(shape, place) == ("folder", "inside")}:
                assert psumaa.solve(instance, "ils", iterations=1).details["iterations"] == 1
            {imports if place == "inside" else ""}
            return [job0, job1, job2, job3]
    """
    return write_project(folder / f"{shape}-{place}", files)


def orders(folder, scheduler=None):
    projects = {layout: clashing_project(folder, *layout) for layout in LAYOUTS}
    tasks = [Task(parse_method(str(each / "mine.py"), 60, {}), INSTANCE, 0) for each in projects.values()]
    with Runner(None if scheduler else 1, scheduler) as runner:
        outcomes = [outcome for task in tasks for _, outcome in runner.run([task])]
    return {layout: each.failure or each.sequence for layout, each in zip(projects, outcomes, strict=True)}


def test_theirs_runs_in_a_worker(tmp_path):
    assert orders(tmp_path) == dict.fromkeys(LAYOUTS, ORDER)


def test_theirs_runs_on_dask(cluster):
    assert orders(cluster.unshared / "clashes", cluster.address) == dict.fromkeys(LAYOUTS, ORDER)


def test_the_command_starts_and_a_built_in_method_runs_with_theirs_on_the_path(tmp_path, flags):
    project = clashing_project(tmp_path, "file", "top")
    chosen = ["--methods", "aga[generations=5],mine:solve", "--runs", 1, "--workers", 1, "--format", "json"]
    environment = os.environ | {"PYTHONPATH": str(project)}
    done = python("-m", "psumaa", "compare", *flags, *chosen, cwd=project, env=environment)
    assert [(row["failed"], row["hit_rate"]) for row in rows(done.stdout)] == [(0, 100), (0, 0)], done.stderr


SCRIPT = """
    import psumaa, bench, milp, instances
    from bench.testing import assert_valid
    from heuristics import ORDER

    def solve(instance, seed, time_limit):
        import heuristics, milp
        assert psumaa.solve(instance, "ils", iterations=1).details and milp.THEIRS
        return heuristics.ORDER

    small = psumaa.read("set/small0.dat")
    assert psumaa.solve(small, "exact").status == "optimal"
    assert psumaa.solve(small, solve).schedule.sequence == ORDER
    chosen = {"instances": "set", "bks": "set.bks", "runs": 1, "workers": 1}
    assert bench.compare(solve, **chosen).runs["sequence"].tolist() == [list(ORDER)] * 2
    try:
        assert_valid(solve, **chosen)
    except AssertionError as error:
        print(error)
    import milp, instances
    assert milp.THEIRS and instances.THEIRS
"""


def test_a_script_without_a_main_guard_works_beside_them(tmp_path, flags):
    theirs = dict.fromkeys(["milp.py", "instances/__init__.py"], "THEIRS = True")
    write_project(tmp_path, theirs | {"heuristics.py": f"ORDER = {ORDER}", "script.py": SCRIPT})
    done = python("script.py", cwd=tmp_path)
    assert (done.returncode, "solve at 4 jobs: the mean deviation" in done.stdout) == (0, True), done.stderr


MISTAKEN = """
    from heuristics.ils import solve
    import bench, psumaa
    for call in (lambda: bench.compare(solve), lambda: psumaa.solve(psumaa.Instance(*[[1]] * 5), solve)):
        try:
            call()
        except psumaa.InputError as error:
            print(error)
"""


def test_a_script_that_python_gave_ours_in_place_of_theirs_gets_an_error_that_names_their_file(tmp_path):
    write_project(tmp_path, {"heuristics/ils.py": "def solve(*_): ...", "script.py": MISTAKEN})
    lines = python("script.py", cwd=tmp_path).stdout.splitlines()
    assert [line.split(": Python imported")[0] for line in lines] == [str(tmp_path / "heuristics/ils.py")] * 2


@pytest.mark.parametrize(
    ("method", "files"),
    [
        ("bench.py", {"bench.py": "from helper import *", "helper.py": "SOLVE"}),
        (
            "heuristics/tabu.py",
            {"heuristics/tabu.py": "from heuristics.ils import *", "heuristics/ils.py": "SOLVE"},
        ),
        ("heuristics/ils.py", {"heuristics/ils.py": "from .moves import *", "heuristics/moves.py": "SOLVE"}),
        ("heuristics.ils:solve", {"heuristics/ils.py": "SOLVE"}),
        ("runs/mine.py", {"runs/mine.py": "from heuristics.ils import *", "src/heuristics/ils.py": "SOLVE"}),
        (
            "src/lab/search/tabu.py",
            {"src/lab/__init__.py": "", "src/lab/search/__init__.py": "", "src/lab/moves.py": "SOLVE"}
            | {"src/lab/search/tabu.py": "from lab.moves import *"},
        ),
        (
            "mine.py",
            {"mine.py": "import sys; sys.path.append('lib'); from milp import *", "lib/milp.py": "SOLVE"},
        ),
        ("mine.py", {"mine.py": "from instances import bundled\nSOLVE", "instances/a.dat": "data only"}),
    ],
)
def test_layouts(run_solve, tmp_path, method, files):
    solve = f"def solve(*_): return {ORDER}"
    write_project(tmp_path, {name: text.replace("SOLVE", solve) for name, text in files.items()})
    status, out, err = run_solve(method)
    assert (status, [int(row["job"]) - 1 for row in out["schedule"]]) == (0, list(ORDER)), err


POOLED = """
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor
    from heuristics.ils import solve as inner

    def solve(instance, seed, time_limit):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(inner, instance, seed, 0.01).result()
"""
INNER_SOLVE = """
    def solve(instance, *_):
        import psumaa
        from milp.standing import ORDER
        assert psumaa.solve(instance, "exact").status == "optimal"
        return ORDER
"""


def test_theirs_runs_in_a_process_that_their_method_starts_and_is_watched_there(run_bench, flags, tmp_path):
    write_project(tmp_path, {"mine.py": POOLED, "heuristics/ils.py": INNER_SOLVE})
    chosen = ["--methods", tmp_path / "mine.py", "--runs", 1, "--workers", 1, "--out", tmp_path / "out"]
    (tmp_path / "set/small1.dat").unlink()
    for order, reused in ((ORDER, 0), (ORDER, 1), (ORDER[::-1], 0)):
        write_project(tmp_path, {"milp/standing.py": f"ORDER = {order}" + "  # edited" * (order != ORDER)})
        status, _, err = run_bench("compare", *flags, *chosen, "--time-limit", 100)
        assert (status, f"reused {reused}" in err) == (0, True), err
        assert load_runs(tmp_path / "out")["sequence"].tolist() == [list(order)]


def test_theirs_runs_in_a_script_that_is_given_as_a_command(run_solve, tmp_path):
    script = "from heuristics.ils import solve\nprint(*solve())"
    write_project(tmp_path, {"script.py": script, "heuristics/ils.py": f"def solve(): return {ORDER}"})
    status, out, err = run_solve(f'"{sys.executable}" script.py {{instance}}')
    assert (status, [int(row["job"]) - 1 for row in out["schedule"]]) == (0, list(ORDER)), err
