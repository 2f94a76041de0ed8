"""compare, validate and bks, from the command line."""

import csv
import json
from xml.etree import ElementTree

import pytest

import psumaa
from bench.results import load_runs
from bench.testing import assert_valid
from instances import bks, generate
from instances.bks import Record
from psumaa import Schedule
from tests.bench.data import scripted
from tests.bench.support import SCRIPTED, rows
from tests.naive import cost_by_time_steps, optimum_by_permutations

ONCE = ["--runs", 1, "--workers", 1]


@pytest.fixture
def instances(tmp_path, flags):
    return psumaa.read_all(tmp_path / "set")


def in_order_costs(instances):
    return [cost_by_time_steps(instance, range(4)) for instance in instances]


def test_compare_gives_the_same_numbers_for_any_workers(run_bench, flags, instances):
    methods = f"short=aga[generations=5],random={SCRIPTED}:shuffled"
    tables = [
        rows(
            run_bench(
                "compare", *flags, "--methods", methods, "--runs", 9, "--workers", count, "--format", "json"
            )[1]
        )
        for count in (1, 2)
    ]
    assert tables[0] == tables[1]
    assert tables[0][0] == {
        **{"size": 4, "method": "short", "instances": 2, "proven": 2, "runs": 9, "failed": 0},
        **{"mean_deviation": 0, "best_deviation": 0, "hit_rate": 100},
        **{"proofs_from_file": 2, "proof_file": "set.bks"},
    }
    assert tables[0][1]["mean_deviation"] > tables[0][1]["best_deviation"]


def test_a_missing_reference_is_proven_on_the_spot_and_saved(run_bench, flags, instances, tmp_path):
    method, new = f"{SCRIPTED}:in_order", tmp_path / "new.bks"
    status, out, _ = run_bench(
        "compare", *flags, "--bks", new, "--methods", method, *ONCE, "--format", "json"
    )
    optima = list(map(optimum_by_permutations, instances))
    deviations = [
        100 * (cost / best - 1) for cost, best in zip(in_order_costs(instances), optima, strict=True)
    ]
    assert (status, rows(out)[0]["proven"]) == (0, 2)
    assert rows(out)[0]["mean_deviation"] == pytest.approx(sum(deviations) / 2)
    saved = bks.load(new, instances).values()
    assert [(record.bound, record.proved_by) for record in saved] == [(best, "milp") for best in optima]


@pytest.mark.usefixtures("plain_workers")
def test_a_run_that_beats_an_unproven_reference_replaces_it(run_bench, flags, instances, tmp_path):
    weak = tmp_path / "weak.bks"
    for instance in instances:
        bks.save(weak, instance, Record.of(Schedule(instance, range(4)), "weak"))
    status, out, _ = run_bench(
        "compare", *flags, "--bks", weak, "--methods", f"mine={SCRIPTED}:optimal", *ONCE
    )
    assert status == 0
    assert out.splitlines()[2].split()[:9] == ["4", "mine", "2", "0*", "1", "0", "0.00", "0.00", "100.0"]
    assert "not proven optimal: 2 references" in out
    record = bks.load(weak, instances)[instances[0].content_hash]
    assert (record.cost, record.found_by, record.proven) == (
        optimum_by_permutations(instances[0]),
        "mine",
        False,
    )


@pytest.mark.parametrize("command", ["compare", "validate"])
@pytest.mark.usefixtures("plain_workers")
def test_a_result_below_a_proven_optimum_is_an_error(run_bench, flags, instances, tmp_path, command):
    false, poor = tmp_path / "false.bks", Schedule(instances[0], range(4))
    bks.save(false, instances[0], Record.of(poor, "faulty", poor.scaled_cost))
    before = false.read_text()
    chosen = ["--instances", tmp_path / "set/small0.dat", "--bks", false, "--methods", f"{SCRIPTED}:optimal"]
    status, out, err = run_bench(command, *chosen, *ONCE, "--format", "json")
    assert (status, rows(out)[0]["mean_deviation"], rows(out)[0]["failed"]) == (1, None, 1)
    assert f"below the proven bound {poor.cost}" in err
    assert false.read_text() == before


@pytest.mark.usefixtures("plain_workers")
def test_beating_a_listed_value_is_reported_and_proves_nothing(run_bench, flags, instances, tmp_path):
    first, second = in_order_costs(instances)
    (table := tmp_path / "values.csv").write_text(
        text := f"name,value\nsmall0,{2 * first}\nsmall1,{second}\n"
    )
    status, out, _ = run_bench(
        "validate",
        *flags,
        "--bks",
        table,
        "--methods",
        f"mine={SCRIPTED}:in_order",
        *ONCE,
        "--format",
        "json",
    )
    row = rows(out)[0]
    assert (status, row["proven"], row["mean_deviation"], row["hit_rate"]) == (0, 0, -25, 100)
    assert f"mine beat the listed value on 1 instance: small0 ({first} < {2 * first})." in out
    assert "Unchecked" in out
    assert table.read_text() == text


@pytest.mark.usefixtures("plain_workers")
def test_validate_fails_a_broken_and_a_poor_heuristic(run_bench, flags, tmp_path):
    methods = f"good={SCRIPTED}:optimal,<b>a_b&c={SCRIPTED}:in_order,broken={SCRIPTED}:by_seed"
    junit, seed = tmp_path / "new/junit.xml", list(scripted.BEHAVIOURS).index("false cost")
    status, _, err = run_bench(
        "validate", *flags, "--methods", methods, *ONCE, "--seed", seed, "--junit", junit
    )
    suite = ElementTree.parse(junit).find("testsuite")
    found = {case.get("classname"): case.findtext("failure") for case in suite}
    assert (status, suite.get("tests"), suite.get("failures"), found["good"]) == (1, "3", "2", None)
    assert "over the limit of 5%" in found["<b>a_b&c"]
    assert "2 of 2 runs failed" in found["broken"]
    assert "FAILED broken at 4 jobs" in err


@pytest.mark.usefixtures("plain_workers")
def test_the_pytest_helper(flags, tmp_path):
    chosen = {"instances": tmp_path / "set", "bks": tmp_path / "set.bks", "runs": 1, "workers": 1}
    assert assert_valid(scripted.optimal, max_deviation=0, **chosen)["hit_rate"].tolist() == [100]
    with pytest.raises(AssertionError, match=r"in_order at 4 jobs: the mean deviation .* over the limit"):
        assert_valid(scripted.in_order, **chosen)


def test_shipped_records_serve_compare_unless_declined_and_never_bks(run_bench, tmp_path, monkeypatch):
    instance = generate("gomes-jr", 4, 1)
    psumaa.write(instance, tmp_path / "one.dat")
    (tmp_path / "shipped").mkdir()
    bks.save(tmp_path / "shipped/any.bks", instance, Record.of(Schedule(instance, range(4)), "shipped"))
    monkeypatch.setattr(bks, "_SHIPPED", tmp_path / "shipped")
    chosen = ["--instances", tmp_path / "one.dat"]
    command = ["compare", *chosen, "--methods", f"{SCRIPTED}:in_order", *ONCE, "--format", "json"]
    assert rows(run_bench(*command)[1])[0]["mean_deviation"] == 0
    assert rows(run_bench(*command, "--no-shipped-bks")[1])[0]["mean_deviation"] > 0
    assert (
        "0 of 1 proven optimal; 0 new"
        in run_bench("bks", *chosen, "--bks", tmp_path / "a.bks", "--no-solve")[1]
    )


def test_bks_proves_by_size_and_then_leaves_the_file_alone(run_bench, tmp_path):
    instances = [generate("gomes-jr", size, 1) for size in (5, 13)]
    for instance in instances:
        psumaa.write(instance, tmp_path / f"n{len(instance)}.dat")
    command = ["bks", "--instances", tmp_path, "--bks", tmp_path / "a.bks", "--workers", 1]
    assert run_bench(*command)[0] == 0
    small, large = bks.load(tmp_path / "a.bks", instances).values()
    assert (small.bound, small.proved_by) == (optimum_by_permutations(instances[0]), "milp")
    assert (large.status, large.proved_by) == ("optimal", "exact")
    _, out, err = run_bench(*command)
    assert "2 of 2 proven optimal; 0 new" in out
    assert err == ""


@pytest.mark.usefixtures("plain_workers")
def test_bks_takes_no_proof_from_a_users_method(run_bench, flags, instances, tmp_path):
    new = tmp_path / "new.bks"
    assert (
        run_bench("bks", *flags, "--bks", new, "--method", f"milp={SCRIPTED}:boastful", "--workers", 1)[0]
        == 0
    )
    assert [(record.bound, record.proved_by) for record in bks.load(new, instances).values()] == [(0, "")] * 2


def test_bks_takes_in_solutions_after_checking_them_all(run_bench, flags, instances, tmp_path):
    (folder := tmp_path / "solutions").mkdir()
    poor = [Schedule(instance, range(4)) for instance in instances]
    psumaa.write_solution(poor[0], folder / "SMALL0.sol")
    psumaa.write_solution(psumaa.Result(poor[1], scaled_bound=poor[1].scaled_cost), folder / "small1.json")
    sound = (folder / "small1.json").read_text()
    command = ["bks", *flags, "--bks", tmp_path / "new.bks", "--solutions", folder, "--no-solve"]

    (folder / "small1.json").write_text(json.dumps(json.loads(sound) | {"cost": 1}))
    status, _, err = run_bench(*command)
    assert (status, "small1.json" in err, (tmp_path / "new.bks").exists()) == (2, True, False)

    (folder / "small1.json").write_text(sound)
    assert run_bench(*command)[0] == 0
    records = bks.load(tmp_path / "new.bks", instances).values()
    assert [(record.cost, record.status, record.found_by) for record in records] == [
        (poor[0].cost, "feasible", "SMALL0.sol"),
        (poor[1].cost, "feasible", "small1.json"),
    ]


@pytest.mark.usefixtures("plain_workers")
def test_the_store_adds_only_what_is_missing_and_reuses_nothing_stale(run_bench, flags, instances, tmp_path):
    method, log, out = tmp_path / "mine.py", tmp_path / "log", tmp_path / "out"
    method.write_text(SCRIPTED.read_text())

    def new_runs(*more):
        log.write_text("")
        chosen = ["--methods", f"mine={method}:gated", "--param", f"folder={tmp_path}", "--out", out]
        assert run_bench("compare", *flags, *chosen, *ONCE, *more)[0] == 0
        return log.read_text().splitlines()

    assert new_runs() == ["small0 0", "small1 0"]
    assert new_runs() == []
    assert new_runs("--runs", 2) == ["small0 1", "small1 1"]
    changed = generate("gomes-jr", 4, 2)
    psumaa.write(changed, tmp_path / "set/small1.dat")
    bks.save(tmp_path / "set.bks", changed, Record.of(Schedule(changed, range(4)), "test"))
    assert new_runs() == ["small1 0"]
    method.write_text(SCRIPTED.read_text() + "# edited\n")
    assert new_runs() == ["small0 0", "small1 0"]

    runs = load_runs(out)
    assert (len(runs), len(load_runs(out, superseded=True))) == (2, 7)
    run = runs.iloc[1]
    assert (run["instance_hash"], run["parameters"]) == (changed.content_hash, {"folder": str(tmp_path)})
    assert psumaa.check(changed, run["sequence"], run["start"]).cost == run["cost"]
    assert "numba" in run["environment"]["versions"]
    _, _, err = run_bench("report", out, "--csv", tmp_path / "runs.csv")
    assert "left out 5 runs" in err
    exported = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    assert [int(row["cost"]) for row in exported] == runs["cost"].tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sizes", "13-14"], "--sizes 13-14 matches no instance of the bundled suite; its sizes are 8, 9"),
        (["--sizes", "12-8"], "is not a list of sizes"),
        (["--runs", "0"], "is not a whole number from 1"),
        (["--runs", "999999999"], "ask for fewer"),
        (["--bks", "absent.csv"], "absent.csv: cannot read"),
        (["--bks", "absent/a.bks"], "there is no folder absent"),
        (["--sizes", "8", "--param", "generatons=5"], "generatons"),
        (["--sizes", "8", "--methods", "aga[generations=-1]"], "generations"),
    ],
)
def test_bad_usage_gets_one_message(run_bench, arguments, message):
    status, out, err = run_bench("compare", "--workers", 1, *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
