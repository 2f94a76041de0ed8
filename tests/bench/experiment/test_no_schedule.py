"""Instances with deadlines and forbidden pairs, on which there may be no schedule."""

import json
import math
import sys

import pytest

import psumaa
from bench.results import load_runs
from bench.store.scoring import NO_SCHEDULE_EXISTS, Reference
from instances import bks
from psumaa import Instance
from tests.bench.support import SCRIPTED, rows, write_project
from tests.naive import optimum_by_permutations

PLAIN = Instance([2, 3, 4], [0, 0, 0], [1, 1, 1], [0, 0, 0], [1, 2, 3], labels="xyz")
TIGHT = PLAIN.changed(deadline=[None, None, 4], setup_cost=[[0, 1, 2], [3, 0, 4], [5, 0, 0]], name="tight")
NONE = PLAIN.changed(deadline=[4, 4, None], name="none")
PROGRAM = """
    import json, sys
    jobs = json.load(open(sys.argv[1]))["jobs"]
    due = [job for job in jobs if job["deadline"] is not None]
    print("none" if len(due) > 1 else " ".join(job["job"] for job in reversed(jobs)))
"""


def test_an_experiment_with_an_infeasible_instance(run_bench, tmp_path, monkeypatch):
    pytest.importorskip("bench.report.page")
    monkeypatch.chdir(write_project(tmp_path, {"set/.keep": "", "program": PROGRAM}))
    for instance in (TIGHT, NONE):
        psumaa.write(instance, f"set/{instance.name}.json")
    program = f'"{sys.executable}" -S program'
    methods = f"exact,program={program} {{instance_json}},careless={SCRIPTED}:in_order"
    chosen = ["--instances", "set", "--bks", "a.bks", "--runs", 1, "--workers", 1, "--format", "json"]
    status, out, err = run_bench("validate", *chosen, "--methods", methods, "--out", "out")

    figures = [(row["proven"], row["failed"], row["mean_deviation"], row["hit_rate"]) for row in rows(out)]
    assert figures == [(2, 0, 0, 100), (2, 0, 0, 100), (2, 1, None, 0)]
    assert json.loads(out)["notes"][0].startswith("Proven infeasible: 1 instance")
    assert (status, err.count("FAILED")) == (1, 1)
    assert "first on tight with seed 0: found no schedule: its order cannot be run: job z ends at 9" in err
    records = bks.load("a.bks", [TIGHT, NONE])
    assert [records[each.content_hash].cost for each in (TIGHT, NONE)] == [
        optimum_by_permutations(TIGHT),
        None,
    ]
    runs = load_runs("out").query("instance == 'none'")
    assert (set(runs["reference_status"]), runs["failure"].isna().all()) == ({"infeasible"}, True)
    assert run_bench("report", "out", "--per-instance")[0] == 0
    assert "1 proven infeasible; 0 new" in run_bench("bks", *chosen[:4])[1]

    status, _, err = run_bench("compare", *chosen, "--methods", f"{program} {{instance}}")
    assert (status, "has deadline" in err, "{instance_json}" in err) == (2, True, True)


NOTHING = "found no schedule: none in time"
INFEASIBLE, UNKNOWN, KNOWN = (
    Reference(cost, bound, None, 1) for cost, bound in ((None, NO_SCHEDULE_EXISTS), (None, 0), (5, 0))
)


@pytest.mark.parametrize(
    ("reference", "run", "failure"),
    [
        (INFEASIBLE, (None, None, NOTHING), None),
        (UNKNOWN, (None, None, NOTHING), None),
        (KNOWN, (None, None, NOTHING), NOTHING),
        (INFEASIBLE, (None, None, "raised KeyError"), "raised KeyError"),
        (INFEASIBLE, (5, None, None), "contradicts a proof: it has a schedule"),
        (KNOWN, (None, NO_SCHEDULE_EXISTS, NOTHING), "contradicts a proof: it calls the instance infeasible"),
    ],
)
def test_to_find_no_schedule_fails_only_where_one_is_known(reference, run, failure):
    score = reference.score(*run)
    assert (score.failure and score.failure[: len(failure)]) == failure
    assert math.isinf(score.deviation) if failure else math.isnan(score.deviation)
