"""No verdict comes from stored runs of code or data that has changed since."""

import copy
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from bench.methods.method import parse_method
from bench.results import load_runs
from bench.runner import pool
from bench.runner.runner import Runner
from bench.store.database import Store
from tests.bench.support import SCRIPTED, needs_posix, write_project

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
    loaded = parse_method("app/mine.py", None, {})
    loaded.snapshot.audited = True
    with Runner(1) as runner:
        runner.describe(loaded)

    def is_the_stored_one():
        with Store(tmp_path / "out", write=False) as store:
            return (
                copy.deepcopy(loaded.snapshot).version([loaded.code, *loaded.target[1:]], store.reads, {})
                == stored
            )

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


def test_a_store_of_version_2_resumes(run_bench, tmp_path, monkeypatch, plain_workers):
    shutil.copytree(Path(__file__).parents[1] / "data/store-version-2", tmp_path / "out")
    source = (
        "from helper import STEP\n\n\ndef solve(instance, seed, time_limit):\n"
        '    print("hello")\n    return list(range(len(instance)))[::STEP]\n'
    )
    monkeypatch.chdir(write_project(tmp_path, {"mine.py": source, "helper.py": "STEP = -1\n"}))
    err = run_bench(
        "compare", "--sizes", 8, "--methods", "mine.py", "--runs", 1, "--workers", 1, "--out", "out"
    )[2]
    assert "reused 1, and 11 to make" in err


UNPATCHED = """
    import builtins, ctypes, importlib.machinery, io, os, pathlib, sqlite3, subprocess, types

    def solve(instance, seed, time_limit):
        for each in (builtins.open, io.open, io.open_code, os.open, os.stat, os.scandir, sqlite3.connect):
            assert type(each) is types.BuiltinFunctionType
        loader = importlib.machinery.SourceFileLoader
        for each in (subprocess.Popen.__init__, ctypes.CDLL.__init__, pathlib.Path.glob, loader.get_code):
            assert "bench" not in pathlib.Path(each.__code__.co_filename).parts[-3:]
        return range(len(instance))
"""


def test_nothing_is_patched(run, tmp_path):
    run("compare", write_project(tmp_path, {"mine.py": UNPATCHED}) / "mine.py")
    assert load_runs(tmp_path / "out")["failure"].isna().tolist() == [True, True]


READERS = """
    import os, runpy, sqlite3, subprocess, sys

    def solve(instance, seed, time_limit):
        found = [
            sqlite3.connect("a.db").execute("PRAGMA user_version").fetchone()[0],
            int(subprocess.check_output("cat named.txt", shell=True)),
            int(subprocess.check_output([sys.executable, "child.py"])),
            runpy.run_path("by_path.py")["N"],
            int(os.read(os.open(os.environ["ELSEWHERE"], os.O_RDONLY), 9)),
        ]
        print(found)
        return range(len(instance))
"""


@needs_posix
def test_other_ways_to_read_are_followed_and_other_files_are_not(run, tmp_path, monkeypatch):
    files = {"child.py": "print(open('inner.txt').read())", "by_path.py": "N = 0", "mine.py": READERS}
    files |= dict.fromkeys(["named.txt", "inner.txt", "../elsewhere.txt"], "0")
    monkeypatch.chdir(project := write_project(tmp_path / "project", files))
    monkeypatch.setenv("ELSEWHERE", str(tmp_path / "elsewhere.txt"))
    (tmp_path / "set/small1.dat").unlink()
    sqlite3.connect("a.db").close()
    run("compare", "mine.py")
    write_project(project, {"slurm-2.out": "a log", "second.py": "another method"})
    assert "reused 1," in run("compare", "mine.py")[1]

    with closing(sqlite3.connect("a.db")) as database:
        database.execute("PRAGMA user_version = 1")
    edits = [{}, {"named.txt": "1"}, {"inner.txt": "1"}, {"by_path.py": "N = 1"}, {"../elsewhere.txt": "1"}]
    for done, edit in enumerate(edits, 1):
        write_project(project, edit)
        run("compare", "mine.py")
        assert printed(tmp_path) == [1] * done + [0] * (5 - done)


EDITS_ITS_FILES = """
    import subprocess

    def solve(instance, seed, time_limit):
        from helper import ORDER
        open("data.txt").close()
        subprocess.run(COMMAND, shell=True)
        return ORDER
"""


@needs_posix
def test_data_that_changes_while_in_use_is_named_and_its_runs_are_made_again(run, tmp_path, monkeypatch):
    source = EDITS_ITS_FILES.replace("COMMAND", "'echo >>data.txt'")
    files = {"mine.py": source, "helper.py": "ORDER = range(4)", "data.txt": ""}
    monkeypatch.chdir(write_project(tmp_path, files))
    assert "data.txt has changed while in use, so its runs may differ" in run("compare", "mine.py")[1]
    assert "reused 0," in run("compare", "mine.py")[1]


@needs_posix
def test_a_module_that_is_edited_during_its_first_run_leaves_no_stale_run(run, tmp_path, monkeypatch):
    source = EDITS_ITS_FILES.replace("COMMAND", """'echo "ORDER = [3, 2, 1, 0]" >helper.py'""")
    files = {"mine.py": source, "helper.py": "ORDER = range(4)", "data.txt": ""}
    monkeypatch.chdir(write_project(tmp_path, files))
    assert "helper.py has changed while in use" in run("compare", "mine.py")[1]
    run("compare", "mine.py")
    assert load_runs(tmp_path / "out")["sequence"].tolist() == [[3, 2, 1, 0]] * 2


def test_another_working_folder_is_another_data_file(run, tmp_path, monkeypatch):
    source = "def solve(*_):\n    print(open('n.txt').read())\n    return range(4)"
    write_project(tmp_path, {"mine.py": source, "a/n.txt": "1", "b/n.txt": "2"})
    for folder, number in (("a", 1), ("b", 2)):
        monkeypatch.chdir(tmp_path / folder)
        run("compare", tmp_path / "mine.py")
        assert printed(tmp_path) == number


def test_a_dask_worker_gets_a_file_beyond_the_project_or_says_that_it_lacks_it(
    run, cluster, tmp_path, monkeypatch
):
    source = "def solve(*_):\n    print(open(NAME).read())\n    return range(4)"
    far = write_project(cluster.unshared / "far", {"n.txt": "7"}) / "n.txt"
    files = {
        "near.py": source.replace("NAME", "'../n.txt'"),
        "fixed.py": source.replace("NAME", repr(str(far))),
    }
    monkeypatch.chdir(write_project(far.parent / "project", files))
    assert (run("compare", "near.py", "--scheduler", cluster.address)[0], printed(tmp_path)) == (0, 7)
    status, err = run("compare", "fixed.py", "--scheduler", cluster.address)
    assert (status, f"a Dask worker lacks {far}" in err) == ((2, True) if cluster.hides else (0, False))


def test_a_module_among_the_users_settings_counts(run, tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "_SETTINGS", (str(tmp_path / ".local"),))
    write_project(tmp_path, {"app/mine.py": "from lab import N\ndef solve(*_): return print(N) or range(4)"})
    for number in (1, 2):
        monkeypatch.syspath_prepend(write_project(tmp_path / ".local", {"lab.py": f"N = {number}"}))
        run("compare", tmp_path / "app/mine.py")
        assert printed(tmp_path) == number
