"""No verdict comes from stored runs of code or data that has changed since."""

import copy
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from bench.experiment.versions import Versions
from bench.methods.contenders import parse_contender
from bench.results import load_runs
from bench.runner.dispatch import Runner
from bench.store.database import Store
from tests.bench.support import SCRIPTED, write_project

# Each way to reach something gives one number, and the run prints them all.
PROJECT = {
    "app/mine.py": """
        import importlib, importlib.util, json, sys
        from pathlib import Path
        import numpy as np

        HERE = Path(__file__).parent
        sys.path.insert(0, str(HERE.parent / "lib"))
        from by_path import N as by_path

        def solve(instance, seed, time_limit):
            spec = importlib.util.spec_from_file_location("any", HERE.parent / "other" / "by-spec.py")
            spec.loader.exec_module(by_spec := importlib.util.module_from_spec(spec))
            try:
                from optional import N as optional
            except ImportError:
                optional = 0
            with open("log.txt", "a") as log:
                log.write("an output is no input")
            numbers = [by_path, importlib.import_module("by" + "_name").N, by_spec.N, optional]
            numbers += [json.loads((HERE / "a.json").read_text()), int(np.loadtxt("b.txt"))]
            print(numbers + [len(list(HERE.glob("*.cfg"))), int((HERE / "there").exists())])
            return range(len(instance))
    """,
    **dict.fromkeys(["lib/by_path.py", "lib/by_name.py", "other/by-spec.py"], "N = 0"),
    **dict.fromkeys(["app/a.json", "b.txt", "app/there", "lib/unused.py"], "0"),
}
EDITS = [
    *(
        (name, "N = 1")
        for name in ("lib/by_path.py", "lib/by_name.py", "other/by-spec.py", "lib/optional.py")
    ),
    *((name, "1") for name in ("app/a.json", "b.txt", "app/new.cfg")),
]


@pytest.fixture
def run(run_bench, flags, tmp_path, plain_workers):
    """A run on each of two instances, into a store. Gives the exit status and standard error."""

    def run(command, method, *more):
        chosen = ["--methods", f"mine={method}", "--runs", 1, "--workers", 1, "--out", tmp_path / "out"]
        status, _, err = run_bench(command, *flags, *chosen, *more)
        return status, err

    return run


def printed(tmp_path):
    (output,) = set(load_runs(tmp_path / "out")["output"])
    return json.loads(output)


def test_a_run_is_reused_only_while_all_that_it_read_is_unchanged(run, tmp_path, monkeypatch):
    project = write_project(tmp_path / "project", PROJECT)
    monkeypatch.chdir(project)
    run("compare", "app/mine.py")
    stored = load_runs(tmp_path / "out")["method_code"][0]
    loaded = parse_contender("app/mine.py", None, {})
    with Runner(1) as runner:
        runner.describe(loaded)

    def is_the_stored_one():
        with Store(tmp_path / "out", write=False) as store:
            return Versions(store).identified(copy.deepcopy(loaded)).code == stored

    for name, text in EDITS[1:]:
        assert is_the_stored_one()
        (project / name).write_text(text)
        assert not is_the_stored_one(), name
        (project / name).write_text(PROJECT[name]) if name in PROJECT else (project / name).unlink()

    (project / "lib/unused.py").write_text("1")
    monkeypatch.chdir(tmp_path)
    monkeypatch.chdir(project := project.rename(tmp_path / "moved"))
    assert "reused 2, and 0 to make" in run("compare", "app/mine.py")[1]
    write_project(project, dict(EDITS[:1]))
    assert "reused 0, and 2 to make" in run("compare", "app/mine.py")[1]
    assert printed(tmp_path) == [1, 0, 0, 0, 0, 0, 0, 1]


def test_the_same_files_go_to_dask_workers(run, cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(write_project(cluster.unshared / "reuse", PROJECT | dict(EDITS)))
    assert run("compare", "app/mine.py", "--scheduler", cluster.address)[0] == 0
    assert printed(tmp_path) == [1] * 8


def test_validate_fresh_and_retry_failed_make_runs_again(run, tmp_path, monkeypatch):
    source = "import os\ndef solve(instance, *_): return eval(os.environ['ANSWER_' + instance.name])"
    method = write_project(tmp_path, {"mine.py": source}) / "mine.py"

    def run_with(first, second, *arguments):
        monkeypatch.setenv("ANSWER_small0", first)
        monkeypatch.setenv("ANSWER_small1", second)
        status, err = run(arguments[0], method, *arguments[1:])
        return status, err.split("reused ")[1][0], load_runs(tmp_path / "out")["sequence"].tolist()

    up, down = [0, 1, 2, 3], [3, 2, 1, 0]
    assert run_with(f"{up}", f"{up}", "compare") == (0, "0", [up, up])
    assert run_with(f"{up}", "1 / 0", "validate", "--max-deviation", "inf") == (1, "0", [up, []])
    assert run_with(f"{down}", f"{down}", "compare", "--retry-failed") == (0, "1", [up, down])
    assert run_with(f"{down}", f"{up}", "compare", "--fresh") == (0, "0", [down, up])
    assert len(load_runs(tmp_path / "out", superseded=True)) == 7


def test_two_projects_that_differ_only_in_a_late_import_are_two_methods(
    run_bench, flags, tmp_path, plain_workers
):
    main = "def solve(*_):\n    from helper import ORDER\n    return ORDER"
    for name, order in (("a", [0, 1, 2, 3]), ("b", [3, 2, 1, 0])):
        write_project(tmp_path / name, {"mine.py": main, "helper.py": f"ORDER = {order}"})
    methods = f"a={tmp_path / 'a/mine.py'},b={tmp_path / 'b/mine.py'}"
    run_bench("compare", *flags, "--methods", methods, "--runs", 1, "--workers", 1, "--out", tmp_path / "out")
    assert [order[0] for order in load_runs(tmp_path / "out")["sequence"]] == [0, 3, 0, 3]


def test_numbas_cache_does_not_keep_the_old_code_of_a_helper(run_solve, tmp_path, monkeypatch):
    main = """
        import numba
        from helper import first
        @numba.njit(cache=True)
        def start(): return first()
        def solve(*_): return [(start() + job) % 4 for job in range(4)]
    """
    write_project(tmp_path, {"mine.py": main})
    for first in (1, 2):
        write_project(tmp_path, {"helper.py": f"import numba\n@numba.njit\ndef first(): return {first}"})
        assert run_solve("mine.py")[1]["schedule"][0]["job"] == str(first + 1)


def test_a_store_of_version_1_can_be_added_to(run, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "data/store-version-1", tmp_path / "out")
    before = load_runs(tmp_path / "out")
    assert run("compare", f"{SCRIPTED}:in_order")[0] == 0
    after = load_runs(tmp_path / "out").astype({"method": str})
    assert sorted(after["method"]) == ["aga", "broken", "mine", "mine"]
    kept = ["instance", "seed", "sequence", "reference", "finished", "environment"]
    assert after[after["method"] != "mine"][kept].to_dict("list") == before[kept].to_dict("list")
    with closing(sqlite3.connect(tmp_path / "out/runs.sqlite")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (3,)
