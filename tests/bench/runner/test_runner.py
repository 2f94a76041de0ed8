import os
import shlex
import shutil
import subprocess
import sys

import pytest

from bench.experiment.options import Options
from bench.methods.method import parse_method
from bench.runner.runner import Runner
from bench.runner.tasks import Task
from instances import generate
from psumaa import InputError, Instance
from tests.bench.data.scripted import BEHAVIOURS
from tests.bench.support import EXAMPLES, SCRIPTED, needs_posix
from tests.naive import cost_by_time_steps, optimum_by_permutations

INSTANCE = generate("gomes-jr", 4, 1)
IN_ORDER = cost_by_time_steps(INSTANCE, range(4))


def outcomes(method, seeds=(0,), time_limit=None, instance=INSTANCE):
    method = parse_method(str(method), time_limit, {})
    with Runner(1) as runner:
        return [outcome for _, outcome in runner.run([Task(method, instance, seed) for seed in seeds])]


@pytest.fixture(scope="module")
def behaved():
    return dict(zip(BEHAVIOURS, outcomes(f"{SCRIPTED}:by_seed", range(len(BEHAVIOURS)), 0.1), strict=True))


@pytest.mark.parametrize(
    ("behaviour", "cause"),
    [
        ("raise", "raised ZeroDivisionError at scripted.py, line "),
        ("exit", "raised SystemExit"),
        pytest.param("crash", "crashed with signal 11", marks=needs_posix),
        ("hang", "ran past its time limit of 0.1 s"),
        ("none", "returned None, which is not a list"),
        ("set", "which is not a list"),
        ("repeat", "job 1 appears 2 times"),
        ("from one", "4 is not a job index from 0 to 3"),
        ("floats", "0.0 is not a job index"),
        ("overlap", "overlaps"),
        ("false cost", f"it stated 1, and the schedule costs {IN_ORDER}"),
        ("false trace", f"it stated 1, and the schedule costs {IN_ORDER}"),
        ("other instance", "misreported its cost: it stated 0"),
    ],
)
def test_a_misbehaving_method_fails_its_run_with_the_cause(behaved, behaviour, cause):
    assert cause in behaved[behaviour].failure
    assert behaved[behaviour].cost is None


@pytest.mark.parametrize("behaviour", ["noise", "log", "tamper", "boast", "well"])
def test_the_other_runs_go_on_and_get_their_true_cost_and_no_bound(behaved, behaviour):
    outcome = behaved[behaviour]
    assert (outcome.failure, outcome.cost, outcome.bound) == (None, IN_ORDER, None)


def test_a_run_keeps_what_it_printed_and_where_it_failed(behaved):
    assert (behaved["noise"].output, behaved["log"].output) == ("hello\n", "")
    flood = behaved["flood"].output
    assert (flood[:6], flood[-6:], "bytes left out" in flood) == ("\u03b1 0\n\u03b1 ", "99999\n", True)
    assert len(flood) < 17_000
    assert behaved["hang"].output == "about to hang\n"
    for behaviour in ("raise", "crash", "hang")[: 3 if os.name == "posix" else 1]:
        assert f"in _{behaviour}" in behaved[behaviour].traceback
        assert "worker" not in behaved[behaviour].traceback


def test_a_full_schedule_is_taken_as_it_is(behaved):
    assert behaved["late"].start == (1000, 2000, 3000, 4000)
    assert behaved["late"].cost > IN_ORDER


SLOW_TO_COMPILE = """
import time
import numba.extending

def nothing(): ...

@numba.extending.overload(nothing)
def compile_nothing():
    time.sleep(1.8)
    return lambda: None

@numba.njit
def kernel():
    nothing()

def solve(instance, seed, time_limit):
    started = time.perf_counter()
    kernel()
    return [0, 1, 2, 3] if time.perf_counter() - started < 1.8 else [3, 2, 1, 0]
"""


def test_compiling_counts_neither_as_run_time_nor_against_the_time_limit(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_TO_COMPILE)
    (outcome,) = outcomes(tmp_path / "slow.py", time_limit=0.01)
    assert (outcome.failure, outcome.sequence) == (None, (0, 1, 2, 3))
    assert outcome.seconds < 1.8


PROGRAM = """
import sys, time
seed = int(sys.argv[2])
assert open(sys.argv[1]).read().split()[0] == "4" and sys.argv[3:] == ["0.5", "a b;$HOME"]
if seed == 6: sys.exit(7)
if seed == 7: time.sleep(100)
while seed == 8: print("1 " * 1000)
print(["1 2 3 4", "0,1,2,3", '{"sequence": [1, 2, 3, 4], "cost": 5}', "best: 1 2 3 4", "", "1 1 2 3"][seed])
"""


@pytest.mark.usefixtures("plain_workers")
def test_a_command_runs_without_a_shell_and_is_distrusted(tmp_path):
    (tmp_path / "program").write_text(PROGRAM)
    words = shlex.join([sys.executable, "-S", str(tmp_path / "program")])
    method = words + ' {instance} {seed} {time_limit} "{word};$HOME"[word=a b]'
    found = outcomes(method, [0, 1, 2, 3, 4, 5, 6, 8, 7], 0.5)
    assert [outcome.cost for outcome in found[:2]] == [IN_ORDER, IN_ORDER]
    causes = [
        "stated 5",
        "printed 'best: ",
        "printed nothing",
        "2 times",
        "status 7",
        "printed '1 1",
        "ran past",
    ]
    for outcome, cause in zip(found[2:], causes, strict=True):
        assert cause in outcome.failure


@needs_posix
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.usefixtures("plain_workers")
def test_the_c_example_reads_first_job_setups(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run(["cc", "-Wall", "-Werror", "-o", "descent", EXAMPLES / "descent.c"], check=True)
    instance = Instance([2, 2, 2], [0] * 3, [1, 2, 3], [0] * 3, [9, 5, 1], None, [50, 0, 0], labels="abc")
    (outcome,) = outcomes("./descent {instance} {seed} {time_limit}", instance=instance)
    assert (outcome.sequence, outcome.cost) == ((1, 0, 2), optimum_by_permutations(instance))


@pytest.mark.parametrize("example", ["mine.py", "annealing.py"])
def test_a_python_example_solves_a_small_instance(example):
    (outcome,) = outcomes(EXAMPLES / example)
    assert outcome.cost == optimum_by_permutations(INSTANCE) < IN_ORDER


@pytest.mark.usefixtures("plain_workers")
def test_a_package_registers_a_method_whose_bound_is_not_trusted(tmp_path, monkeypatch):
    shutil.copy(SCRIPTED, tmp_path / "rival.py")
    (metadata := tmp_path / "rival-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: rival\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[psumaa.methods]\nrival = rival:boastful\nexact = rival:boastful\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    (outcome,) = outcomes("rival")
    assert (outcome.cost, outcome.bound) == (IN_ORDER, None)
    assert parse_method("exact", None, {}).target[0] != "rival"


@pytest.mark.usefixtures("plain_workers")
def test_a_method_runs_as_it_was_when_the_experiment_began(tmp_path):
    (tmp_path / "mine.py").write_text("from helper import ORDER\ndef solve(*_): return ORDER")
    (tmp_path / "helper.py").write_text("ORDER = [3, 2, 1, 0]")
    method = parse_method(str(tmp_path / "mine.py"), None, {})
    with Runner(1) as runner:
        runner.describe(method)
    (tmp_path / "helper.py").write_text("ORDER = [0, 1, 2, 3]")
    with Runner(1) as runner:
        ((_, outcome),) = runner.run([Task(method, INSTANCE, 0)])
    assert outcome.sequence == (3, 2, 1, 0)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def solve(instance, seed, time_limit:", "cannot be loaded: it raised SyntaxError"),
        ("def other(): ...", "has no function 'solve'"),
        ("def solve(instance): ...", r"must take \(instance, seed, time_limit\)"),
    ],
)
def test_a_method_that_cannot_be_loaded_is_a_usage_error(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        outcomes(tmp_path / "mine.py")


def test_labels_and_parameters():
    found = Options(parameters={"a": 0}).methods(['aga, aga[a=1,b=[1,2]],=1+1=aga[c="x,y"]', "50%=ils"])
    assert [(each.label, each.parameters) for each in found] == [
        ("aga", {"a": 0}),
        ("aga[a=1,b=[1,2]]", {"a": 1, "b": [1, 2]}),
        ("=1+1", {"a": 0, "c": "x,y"}),
        ("50%", {"a": 0}),
    ]


def test_the_key_follows_all_that_changes_a_run_and_nothing_else(tmp_path, monkeypatch):
    def key(text, limit=None):
        return parse_method(text, limit, {}).key

    assert key("aga") == key("renamed=aga[]")
    assert len({key("aga"), key("ils"), key("aga", 1.0), key("aga[a=1]"), key("aga[a=2]")}) == 5
    monkeypatch.chdir(tmp_path)
    keys = set()
    for text in "ab":
        (tmp_path / "script").write_text(text)
        keys.add(key(f"{shlex.quote(sys.executable)} script {{instance}}"))
    assert len(keys) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("agaa", "no method 'agaa'; choose from aga"),
        ("aga,aga", "aga twice"),
        (",", "is empty"),
        ("absent.py:solve", "absent.py: cannot read"),
        ("absent_module:solve", "no module 'absent_module'"),
        ("./absent {instance}", "no such program"),
        ("./absent {instance} {sede}", "differ in sede"),
        ("aga[seed=1]", "not a method's own parameter"),
    ],
)
def test_a_bad_method_gets_one_message(text, message):
    with pytest.raises(InputError, match=message):
        Options().methods(text)
