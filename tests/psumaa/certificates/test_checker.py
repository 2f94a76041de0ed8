"""The checker alone. `python -m tools.certificates checks` shows that each check has a test here."""

import ast
import copy
import gzip
import json
import subprocess
import sys

import numpy as np
import pytest

from psumaa import Instance
from psumaa.certificates import checker, script
from tests.naive import optimum_by_subsets, wider_instance
from tests.psumaa.certificates.soundness import document, outcome, plain

# The example of docs/problem.md, where it is worked out: the optimum is 20.
PAINT = {
    "version": 1,
    "bound": 20,
    "schedule": {"sequence": [2, 1, 0], "start": [0, 7, 11]},
    "proof": {"rule": "search", "clock": [[0, 1]], "scale": 1, "multipliers": [0, 0, 0], "labels": 100},
    "instance": {
        "name": "paint",
        "labels": ["white", "red", "black"],
        "processing_time": [3, 2, 4],
        "due_start": [12, 8, 4],
        "due_end": [14, 9, 6],
        "earliness_cost": [1, 1, 1],
        "tardiness_cost": [2, 3, 4],
        "setup": [[0, 1, 1], [2, 0, 1], [3, 3, 0]],
        "setup_cost": [[0, 1, 1], [10, 0, 1], [10, 10, 0]],
        "release_date": [0, 6, 0],
        "deadline": [None, None, 12],
        "forbidden": [[0, 0, 0], [0, 0, 0], [1, 0, 0]],
    },
}
# Three jobs of length 2 that are due at 0 end at 2, 4 and 6, for 12 in all.
PRICES = {"rule": "time_prices", "scale": 1, "breakpoints": [0, 2, 4, 6], "prices": [2, 1, 0]}
THREE = document(Instance([2] * 3, [0] * 3, [0] * 3, [0] * 3, [1] * 3), 12, PRICES)
GONE = object()


def changed(base, **changes):
    """`proof__scale=2` sets ["proof"]["scale"]."""
    claim = copy.deepcopy(base)
    for path, value in changes.items():
        *outer, key = path.split("__")
        part = claim[outer[0]] if outer else claim
        part[key] = value
        if value is GONE:
            del part[key]
    return claim


def paint(**changes):
    return changed(PAINT, **changes)


def many_jobs(n, **changes):
    instance = Instance(*np.ones((5, n), int))
    return changed(document(instance, 1, plain(instance)), **changes)


def test_the_verdict_names_the_claim_and_the_instance():
    verdict, content_hash = outcome(PAINT), Instance(**PAINT["instance"]).content_hash
    assert str(verdict) == (
        "proven: no schedule costs less than 20, and the certificate's schedule costs just that: "
        "it is optimal\n"
        f"instance: 'paint', 3 jobs, SHA-256 {content_hash}"
    )
    assert outcome(paint(schedule=GONE, bound=17))[3:5] == ("bound", 17)
    impossible = outcome(paint(schedule=GONE, bound="infeasible", instance__deadline=[None, 8, 5]))
    assert impossible[3:5] == ("infeasible", None)
    assert str(impossible).startswith("proven: no schedule exists\n")


@pytest.mark.parametrize(("scale", "shown"), [(1000, "0.02"), (10**9, "0.00000002"), (60, "1/3"), (2, "10")])
def test_the_verdict_is_exact_in_the_users_units(scale, shown):
    assert f"less than {shown} (20 in the file's integers)" in str(outcome(paint(instance__time_scale=scale)))


def test_a_name_cannot_write_in_the_verdict():
    text = str(outcome(paint(instance__name="x\nproven: \x1b[2J\ud800" + "y" * 999)))
    assert text.count("\n") == 1 and text.isascii() and "\x1b" not in text and len(text) < 300


def test_the_hash_is_that_of_the_instance_whatever_binds_nothing():
    for seed in range(31):
        instance = wider_instance(seed).changed(time_scale=1 + seed % 3, rate_scale=1 + seed % 2)
        claim, n = document(instance, 0, plain(instance)), len(instance)
        idle = {"deadline": [None] * n, "release_date": [0] * n, "forbidden": np.eye(n, dtype=int).tolist()}
        for given in (claim["instance"], idle | claim["instance"]):
            assert outcome(claim | {"instance": given}).content_hash == instance.content_hash


def test_time_prices_reach_what_is_worked_out_by_hand():
    # With prices 2, 1, 0 a job pays 2 + 4, 4 + 2 or 6 + 0, and all time costs 6: 3 * 6 - 6 = 12.
    assert outcome(THREE).scaled_bound == 12
    assert "only 12" in str(outcome(changed(THREE, bound=13)))
    # With setups of 1 that cost 5 the jobs end at 2, 5 and 8, for 15 + 10. The first needs none.
    setups = {"instance__setup": [[1] * 3] * 3, "instance__setup_cost": [[5] * 3] * 3}
    stepped = PRICES | {"breakpoints": [0, 2, 5], "prices": [3, 1]}
    assert "only 25" in str(outcome(changed(THREE, bound=26, proof=stepped, **setups)))
    # They do not fit in 5 units of time.
    overload = PRICES | {"breakpoints": [0, 5], "prices": [1]}
    for deadline, fits in ((5, False), (6, True)):
        claim = changed(THREE, bound="infeasible", proof=overload, instance__deadline=[deadline] * 3)
        assert isinstance(outcome(claim), checker.RefusedError) == fits


def test_with_no_multipliers_the_search_is_exact():
    for seed in range(40):
        instance = wider_instance(seed, max_size=5)
        if (least := optimum_by_subsets(instance)) is None:
            assert outcome(document(instance, "infeasible", plain(instance))).status == "infeasible"
        else:
            assert outcome(document(instance, least, plain(instance))).scaled_bound == least
            assert outcome(document(instance, least + 1, plain(instance))).cost == least


TEXT = json.dumps(PAINT).encode()
REFUSALS = {
    "the file: it is damaged, cut or not JSON": [
        b"",
        TEXT[:-20],
        b"\xff" + TEXT,
        b"[" * 50_000 + b"]" * 49_999,
        b"9" * 5000,
        gzip.compress(TEXT)[:-8] + bytes(8),
    ],
    "the gzip data are cut, or followed by more": [gzip.compress(TEXT)[:-4], gzip.compress(TEXT) * 2],
    "too many lists": [b"[" * 100_001, paint(instance__name="[" * 100_000)],
    "the same key twice": [b'{"bound": 99,' + TEXT[1:]],
    "it is not a certificate": [b"7", b'["version"]', paint(version=GONE)],
    "knows only version 1": [paint(version=each) for each in (2, 0, True, 1.0, "1")],
    "the instance: it is not a JSON object": [paint(instance=checker.NEEDED)],
    "the schedule: it is not a JSON object": [paint(schedule=None)],
    "the key 'proof' is missing": [paint(proof=GONE)],
    "the key 'due_end' is missing": [paint(instance__due_end=GONE)],
    "is unknown to this checker": [
        paint(note=""),
        paint(proof__trust=True),
        paint(schedule__rejected=[]),
        changed(THREE, proof__labels=1),
        *(paint(**{f"instance__{key}": 0}) for key in ("curfew", "machines")),
    ],
    "is not a list": [paint(instance__labels="abc"), paint(instance__setup=[0, 0, 0]), paint(proof__clock=1)],
    "entries, and needs": [
        paint(instance__due_end=[14, 9]),
        paint(instance__labels=["a"]),
        paint(instance__setup=[[0, 1, 1]] * 2),
        paint(instance__setup=[[0, 1]] * 3),
        paint(instance__processing_time=[]),
        paint(instance__processing_time=[1] * 5001),
        paint(schedule__sequence=[2, 1]),
        paint(proof__multipliers=[0, 0]),
        paint(proof__clock=[]),
        changed(THREE, proof__prices=[1]),
        changed(THREE, proof__breakpoints=list(range(20_001))),
    ],
    "something other than whole numbers": [
        *(paint(bound=each) for each in (20.0, True, "20", None, float("nan"))),
        paint(instance__due_end=[14, 9.5, 6]),
        paint(instance__deadline=[None, None, 12.0]),
        paint(instance__release_date=[False, 6, 0]),
        paint(proof__multipliers=[0.5, 0, 0]),
    ],
    "must lie from": [
        *(paint(bound=each) for each in (-1, 10**18 + 1)),
        paint(instance__processing_time=[3, 0, 4]),
        paint(instance__tardiness_cost=[2, -3, 4]),
        paint(instance__earliness_cost=[1, 1, -1]),
        paint(instance__setup=[[0, -1, 1]] * 3),
        paint(instance__setup_cost=[[0, -1, 1]] * 3),
        paint(instance__initial_setup=[0, -1, 0]),
        paint(instance__initial_setup_cost=[0, -1, 0]),
        paint(instance__release_date=[0, -1, 0]),
        paint(instance__forbidden=[[0, 2, 0]] * 3),
        paint(instance__due_end=[14, 9, 2**64]),
        paint(instance__rate_scale=0),
        paint(instance__precedence=[[0, 3]]),
        paint(instance__rejection_cost=[None, -1, 0]),
        paint(instance__late_fee=[0, -1, 0]),
        paint(instance__makespan_cost=-1),
        paint(instance__setup_after_release=2),
        paint(schedule__sequence=[-1, 1, 0]),
        *(paint(proof__scale=each) for each in (0, -1, 2**60 // 19)),
        *(paint(proof__multipliers=[each, 0, 0]) for each in (2**59, -(2**59))),
        *(changed(THREE, proof__scale=each) for each in (0, 2**60 // 11)),
        changed(THREE, proof__prices=[2, 1, -1]),
    ],
    "the name is not a text": [paint(instance__name=[1])],
    "a due_start is after its due_end": [paint(instance__due_start=[15, 8, 4])],
    "a total could pass": [paint(instance__tardiness_cost=[10**15, 3, 4], instance__due_end=[10**4, 9, 6])],
    "does not run each job once": [
        paint(schedule__sequence=[2, 1, 1]),
        paint(schedule={"sequence": [2, 1], "start": [0, 7]}, instance__rejection_cost=[None, 1, 1]),
    ],
    "job 1 runs before job 0 has": [
        paint(instance__precedence=[[0, 1]]),
        paint(
            schedule={"sequence": [2, 1], "start": [0, 7]},
            instance__precedence=[[0, 1]],
            instance__rejection_cost=[10, 1, 1],
        ),
    ],
    "form a cycle": [paint(instance__precedence=each) for each in ([[1, 1]], [[0, 1], [1, 2], [2, 0]])],
    "job 2 may not come first": [paint(instance__initial_forbidden=[0, 0, 1])],
    "job 0 may not follow job 2": [paint(schedule={"sequence": [2, 0, 1], "start": [0, 9, 13]})],
    "before the machine is free": [
        paint(schedule__start=[0, 6, 11]),
        paint(instance__initial_setup=[0, 0, 1]),
    ],
    "job 1 starts before its release date": [
        paint(instance__release_date=[0, 8, 0]),
        paint(instance__setup_after_release=1),
    ],
    "job 2 ends after its deadline": [paint(instance__deadline=[None, None, 3])],
    "the schedule: it costs": [
        paint(bound=19),
        paint(bound=21),
        paint(bound="infeasible"),
        paint(instance__makespan_cost=1),
        paint(instance__late_fee=[0, 5, 0], instance__due_end=[14, 8, 6], instance__tardiness_cost=[2, 0, 4]),
    ],
    "its rule is none of": [paint(proof=[]), paint(proof__rule="trust"), paint(proof__rule=[])],
    "the claim is false": [paint(schedule=GONE, bound=21), paint(schedule=GONE, bound="infeasible")],
    "the breakpoints do not increase": [changed(THREE, proof__breakpoints=[0, 4, 2, 6])],
    "the prices are too large": [changed(THREE, proof__prices=[2**59, 1, 0])],
    "the prices prove a bound of only": [changed(THREE, proof__prices=[1, 1, 0])],
    "a search takes at most 1000 jobs": [many_jobs(1001, bound=0)],
    "does not run forward": [paint(proof__clock=[[1, 1]]), paint(proof__clock=[[0, 1], [9, 1], [5, 1]])],
    "a step of 0": [paint(proof__clock=[[0, 0]])],
    "too many periods": [
        many_jobs(1, proof__clock=[[0, 1]], instance__due_start=[each], instance__due_end=[each])
        for each in (600_000, 10**15)
    ]
    + [
        many_jobs(
            30, proof__clock=[[0, 1]], instance__due_start=[400_000] * 30, instance__due_end=[400_000] * 30
        )
    ],
    "more labels than the proof states": [paint(proof__labels=1)],
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusal(cause):
    for case in REFUSALS[cause]:
        with pytest.raises(checker.RefusedError, match=cause):
            checker.check(case if isinstance(case, bytes) else json.dumps(case).encode())


@pytest.mark.parametrize(
    ("limit", "value", "data", "cause"),
    [
        ("MAX_BYTES", len(TEXT) - 1, TEXT, "it has more than"),
        ("MAX_BYTES", len(TEXT) - 1, gzip.compress(TEXT), "it unpacks to more than"),
        ("MAX_WORK", 5000, TEXT, "too much work"),
        ("MAX_LABELS", 2, TEXT, "a batch of the search has too many"),
    ],
    ids=["bytes", "unpacked bytes", "work", "batch"],
)
def test_limit(monkeypatch, limit, value, data, cause):
    assert checker.check(data).status == "optimal"
    monkeypatch.setattr(checker, limit, value)
    with pytest.raises(checker.RefusedError, match=cause):
        checker.check(data)


def test_the_limit_on_a_step_of_the_search(monkeypatch):
    monkeypatch.setattr(checker, "MAX_LABELS", 400)
    monkeypatch.setattr(checker, "BATCH", 10)
    free = many_jobs(10, instance__tardiness_cost=[0] * 10, instance__earliness_cost=[0] * 10)
    assert "a step keeps too many" in str(outcome(free))


def test_a_lack_of_memory_is_a_refusal(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(checker, "Table", fail)
    assert str(outcome(PAINT)) == "the proof: there is not enough memory to check it"


def test_the_script_runs_alone(tmp_path):
    imports = [
        each for each in ast.walk(ast.parse(script())) if isinstance(each, ast.Import | ast.ImportFrom)
    ]
    modules = {getattr(each, "module", each.names[0].name).partition(".")[0] for each in imports}
    assert modules - set(sys.stdlib_module_names) == {"numpy"}

    (tmp_path / "verify.py").write_text(script())
    (tmp_path / "good.json").write_bytes(TEXT)
    (tmp_path / "bad.json").write_text(json.dumps(paint(bound=21, schedule=GONE)))
    command = [sys.executable, "verify.py", "good.json", "bad.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (1, f"'good.json'\n{outcome(PAINT)}\n")
    assert done.stderr.startswith("'bad.json': NOT PROVEN: the proof: the claim is false")
    assert [checker.main([str(tmp_path / name)]) for name in ("good.json", "none.json")] == [0, 2]
