"""`bench.compare` on functions: from a script, a notebook or a test."""

import importlib
import inspect
import json
import runpy
import sys
import threading
from functools import partial

import pytest

import bench
import psumaa
from bench.methods import functions
from instances import generate
from tests.bench.support import EXAMPLES, python, write_project
from tests.naive import cost_by_time_steps, optimum_by_permutations

SETTINGS = """
    import enum, threading
    from dataclasses import dataclass

    Job = enum.Enum("Job", ["ZERO", "ONE", "TWO", "THREE"], start=0)

    @dataclass
    class Options:
        second: int = 1

    class Ending:
        last = 3

    def low(): return 0
    def high(): return 2

    FIRST, OPTIONS, THIRD, LOCK = Job.ZERO, Options(), high, threading.Lock()

    def solve(instance, seed, time_limit, options=OPTIONS):
        assert options.second == OPTIONS.second and Job.ZERO.value == 0
        with LOCK:
            return [FIRST.value, options.second, THIRD(), Ending.last]
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(write_project(tmp_path, {"tuned.py": SETTINGS}))
    yield importlib.import_module("tuned")
    del sys.modules["tuned"]


def test_a_function_runs_as_it_is_in_the_callers_memory(module, flags, tmp_path, plain_workers):
    module.FIRST, module.OPTIONS.second = module.Job.THREE, 2
    module.THIRD, module.Ending.last = module.low, 1
    instances = [each.changed(name="same") for each in psumaa.read_all(tmp_path / "set")]
    order = [1, 3, 0, 2]
    methods = {"module": module.solve, "closure": partial(lambda *_, step: order[::step], step=-1)}
    done = bench.compare(methods, instances=instances, bks=tmp_path / "set.bks", runs=1, workers=1)
    assert done.runs["sequence"].tolist() == [[3, 2, 0, 1], [2, 0, 3, 1]] * 2
    assert done.runs["instance"].tolist() == ["same-1", "same-1", "same-2", "same-2"]
    deviations = [
        cost_by_time_steps(each, [3, 2, 0, 1]) / optimum_by_permutations(each) - 1 for each in instances
    ]
    assert done.table["mean_deviation"][0] == pytest.approx(50 * sum(deviations))
    assert list(done.table) == [
        *("size", "method", "instances", "proven", "runs", "failed"),
        *("mean_deviation", "best_deviation", "hit_rate", "seconds", "proofs_from_file", "proof_file"),
    ]
    assert "mean dev %" in repr(done)


def test_a_module_that_was_edited_after_its_import_is_refused(module, tmp_path):
    state = functions.state_of(module, {})
    write_project(tmp_path, {"tuned.py": f"    # a comment moves the lines{SETTINGS}"})
    functions.restore(importlib.reload(module), state, {}, "/no mirror")
    write_project(tmp_path, {"tuned.py": SETTINGS.replace("THIRD()", "THIRD() + 1")})
    with pytest.raises(psumaa.InputError, match=r"tuned\.solve is not what its file now says"):
        functions.restore(importlib.reload(module), state, {}, "/no mirror")


CELL = """
import numba
class Rule:
    step = {step}
@numba.njit
def kernel(): return {value}
def solve(*_): return Rule.step, kernel()
"""


def test_a_notebooks_function_is_known_again_by_its_code_and_values():
    def code(cell, step=1, value=1):
        names = {"__name__": "__main__"}
        exec(compile("\n" * cell + CELL.format(step=step, value=value), f"<cell {cell}>", "exec"), names)
        return functions.method_of(names["solve"], "", {}).code

    assert code(1) == code(2)
    assert len({code(1), code(1, step=2), code(1, value=2)}) == 3


def test_a_file_that_starts_an_experiment_when_imported_gets_one_error(tmp_path):
    script = """
        from bench.testing import assert_valid
        def solve(instance, seed, time_limit): ...
        assert_valid("script.py:solve", sizes=8, workers=1)
    """
    done = python("script.py", cwd=write_project(tmp_path, {"script.py": script}))
    assert "InputError: script.py:solve starts an experiment when a worker imports" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": [lambda *_: [], lambda *_: []]}, "give a dict, with a label for each"),
        ({"methods": partial(print, threading.Lock())}, "cannot be sent to a worker"),
        ({"methods": 3}, "give a function, or a name"),
        ({"methods": []}, "is empty"),
        ({"runs": 0}, "runs is 0"),
        ({"time_limit": "fast"}, "not a number of seconds"),
        ({"sizes": [13, 14]}, "matches no instance"),
        ({"instances": ["a.dat"]}, "a.dat: cannot read"),
        ({"instances": ["a.dat", 3]}, "a list of psumaa.Instance"),
        ({"instances": [generate("gomes-jr", 4, 1)], "sizes": 5}, "its sizes are 4"),
        ({"parameters": {"rule": print}}, "functools.partial"),
        ({"grid": {"generations": 5}, "sizes": 8}, "a list of different values"),
    ],
)
def test_bad_arguments_get_one_message(arguments, message):
    with pytest.raises(psumaa.InputError, match=message):
        bench.compare(**arguments)


def test_the_signature_names_the_options_and_a_misspelt_one_is_refused():
    assert inspect.signature(bench.compare).parameters["runs"].default == 30
    with pytest.raises(TypeError, match="'rnus'"):
        bench.compare(rnus=1)


def test_the_notebook_runs_in_a_real_kernel(tmp_path):
    nbclient, nbformat, _ = map(pytest.importorskip, ["nbclient", "nbformat", "ipykernel"])
    notebook = nbformat.read(EXAMPLES / "compare.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(done.table.to_json(orient='records'))"))
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    table = json.loads(notebook.cells[-1].outputs[0].text)
    deviations = {row["method"]: row["mean_deviation"] for row in table if row["size"] == 8}
    assert (list(deviations), {row["failed"] for row in table}) == (["due dates", "descent"], {0})
    assert deviations["due dates"] > deviations["descent"] >= 0


def test_the_tuning_example_prefers_more_moves(plain_workers):
    optuna = pytest.importorskip("optuna")
    mean_deviation = runpy.run_path(str(EXAMPLES / "tuning.py"))["mean_deviation"]
    study = optuna.create_study()
    for moves in (1, 100):
        study.enqueue_trial({"moves": moves})
    study.optimize(partial(mean_deviation, sizes=8), n_trials=2)
    assert study.best_params == {"moves": 100}
