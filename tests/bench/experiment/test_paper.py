"""A paper's experiment: budgets, sets, groups, the wide table, and what a method says of its run."""

import csv
import json
import os
import runpy
import shutil
import signal
import sqlite3
import sys
from collections import defaultdict
from contextlib import closing
from pathlib import Path
from statistics import mean

import psutil
import pytest

import bench
import psumaa
from bench.results import load_runs, report
from bench.runner import forking
from instances import bks, generate
from psumaa import InputError, Instance, Schedule
from tests.bench.data import scripted
from tests.bench.support import EXAMPLES, SCRIPTED, ended, wait_until, write_project

METHODS = """
    import random
    from psumaa import Schedule

    def solve(instance, seed, time_limit, each=1):
        rng, tries = random.Random(seed), each * round(time_limit)
        orders = [rng.sample(range(len(instance)), len(instance)) for _ in range(tries)]
        best = min(orders, key=lambda order: Schedule(instance, order).cost)
        return {"sequence": best, "bound": 0.5, "details": {"tries": tries, "cost": "mine", "all": orders}}
"""
LABELS = ["size", "a_b&c"]


def optimum(instance):
    return Schedule(instance, scripted.optimal(instance, 0, None))


def record(path, instance):
    best = optimum(instance)
    bks.save(path, instance, bks.Record.of(best, "brute force", best.scaled_cost))
    return best.cost


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Two sets that use the same names. Gives the folder, the flags, and the optima by set and name."""
    folder, optima = write_project(tmp_path_factory.mktemp("paper"), {"mine.py": METHODS}), {}
    for seed, name in enumerate("AB"):
        (folder / name).mkdir()
        for index, (kind, size) in enumerate([("loose", 4), ("tight", 4), ("tight", 5)]):
            instance = generate("gomes-jr", size, seed, index).changed(name=f"{kind}-{size}")
            psumaa.write(instance, folder / name / f"{instance.name}.json")
            optima[name, instance.name] = record(folder / "all.bks", instance)
    methods = {LABELS[0]: f"{folder}/mine.py", LABELS[1]: f"{folder}/mine.py[each=9]"}
    sets, options = [folder / "A", folder / "B"], {"bks": folder / "all.bks", "out": folder / "out"}
    bench.compare(methods, instances=sets, time_limit=[10, 2, "0.5n"], runs=2, workers=1, **options)
    flags = [f"--methods={label}={text}" for label, text in methods.items()]
    flags += [f"--instances={each}" for each in sets] + [f"--{key}={each}" for key, each in options.items()]
    return folder / "out", [*flags, "--runs=2", "--workers=1"], optima


def by_hand(out, optima, group):
    """Each instance's mean deviation, by budget, group and method, from the rows of the database."""
    with closing(sqlite3.connect(out / "runs.sqlite")) as database:
        raw = database.execute(
            """SELECT label, time_limit, set_name, name, size, avg(runs.cost) FROM runs
            JOIN methods ON runs.method = key JOIN instances ON runs.instance = hash GROUP BY key, hash"""
        ).fetchall()
    found = defaultdict(list)
    for label, limit, own, name, size, cost in raw:
        for budget in ("2", "10", "0.5n"):
            if limit == {"2": 2, "10": 10, "0.5n": size / 2}[budget]:
                found[budget, group(own, name, size), label].append(100 * (cost / optima[own, name] - 1))
    return found


def test_the_figures_equal_those_by_hand(store):
    out, _, optima = store
    for group_by, keys, group in [
        (None, ["set", "size"], lambda own, name, size: (own, size)),
        ("set", ["set"], lambda own, name, size: (own,)),
        (r"kind=^(\w{1,5})-,size", ["kind", "size"], lambda own, name, size: (name[:5], size)),
    ]:
        expected = {key: mean(own) for key, own in by_hand(out, optima, group).items()}
        long, wide = (report(out, group_by=group_by, wide=wide).table for wide in (False, True))
        assert len(long) == 2 * len(wide) == len(expected)
        for row in long.to_dict("records"):
            key = row["budget"], tuple(row[key] for key in keys), row["method"]
            assert (row["mean_deviation"], row["runs"]) == pytest.approx((expected[key], 2))
            assert row["tries"] > 0
        for row in wide.to_dict("records"):
            figures = [expected[row["budget"], tuple(row[key] for key in keys), each] for each in LABELS]
            assert [row["size (method)" if "size" in keys else "size"], row["a_b&c"]] == pytest.approx(
                figures
            )
    table = report(out, sizes=5, sets="B", methods=LABELS[1]).table
    assert table[["budget", "time_limit", "tries"]].values.tolist() == [
        ["2", 2, 18],
        ["10", 10, 90],
        ["0.5n", 2.5, 18],
    ]


def test_the_statistics_keep_budgets_apart(store, run_bench, tmp_path, monkeypatch):
    monkeypatch.setattr(pytest.importorskip("bench.report.page"), "pictures", lambda *_: [])  # they are slow
    out, _, optima = store
    assert run_bench("report", out, "--out", tmp_path, "--group-by", "set")[0] == 0
    means = by_hand(out, optima, lambda *_: "all")
    tests, intervals = (
        list(csv.DictReader((tmp_path / f"tables/{name}.csv").read_text().splitlines()))
        for name in ("tests", "intervals")
    )
    assert [row["budget"] for row in tests] == ["2", "10", "0.5n"]
    each = by_hand(out, optima, lambda *instance: instance)
    for row in tests:
        pairs = [
            [each[budget, one, label] for label in LABELS]
            for budget, one, label in each
            if (budget, label) == (row["budget"], "size")
        ]
        assert (int(row["instances"]), int(row["losses"])) == (
            6,
            sum(first > second for first, second in pairs),
        )
    overall = {
        (row["budget"], "all", row["method"]): float(row["mean_deviation"])
        for row in intervals
        if row["set"] == "all"
    }
    assert overall == pytest.approx({key: mean(own) for key, own in means.items()})


def test_the_wide_table_marks_the_best_and_the_proven(store):
    out, _, optima = store
    runs, done = load_runs(out), report(out, group_by="instance", wide=True, methods=LABELS[::-1])
    lines = done.render("markdown").splitlines()
    assert [cell.strip() for cell in lines[0].split("|")[-3:-1]] == [r"a\_b&amp;c", "size (method)"]
    bold = 0
    for line in lines[2:20]:
        budget, own, _, name, reference, _, *cells = (cell.strip() for cell in line.split("|")[1:-1])
        chosen = runs[(runs["budget"] == budget) & (runs["set"] == own) & (runs["instance"] == name)]
        costs = [min(chosen["cost"][chosen["method"] == label]) for label in LABELS[::-1]]
        texts = [f"{cost}" + "†" * (cost == optima[own, name]) for cost in costs]
        assert cells == [
            f"**{text}**" if cost == min(costs) else text for text, cost in zip(texts, costs, strict=True)
        ]
        assert reference == f"{optima[own, name]}†"
        bold += costs.count(min(costs))
    assert 18 < bold == done.render("latex").count(r"\textbf") < 36
    assert r"a\_b\&c" in done.render("latex")


def test_the_shell_resumes_what_python_began(store, run_bench):
    out, flags, _ = store
    status, text, err = run_bench("compare", *flags, "--time-limit=10,2,0.5n", "--wide", "--format=csv")
    assert (status, "and 0 to make" in err) == (0, True), err
    assert text == report(out, wide=True).render("csv")
    runs = load_runs(out)
    assert (set(runs["details.cost"]), set(runs["claimed_bound"]), "all" in runs) == ({"mine"}, {1}, False)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--methods", "size,other"], "--methods other matches no stored run; choose from size, a_b&c"),
        (["--sets", "C"], "choose from A, B"),
        (["--sizes", "9"], "choose from 4, 5"),
        (["--group-by", "colour"], "or give NAME=REGEX"),
        (["--group-by", "k=("], "not a regular expression"),
        (["--group-by", "k=zzz"], "matches no name, such as loose-4"),
        (["--group-by", "runs=t"], "a name of its own"),
    ],
)
def test_a_wrong_choice_is_one_error(store, run_bench, flags, message):
    status, _, err = run_bench("report", store[0], *flags)
    assert (status, err.count("error"), message in err) == (2, 1, True), err


def test_an_instance_in_two_sets_is_refused():
    one = [generate("gomes-jr", 4, 1)]
    with pytest.raises(InputError, match="is in a and in b"):
        bench.compare("aga", instances={"a": one, "b": one})


def test_a_method_that_lacks_instances_has_no_figure_in_their_row(store, tmp_path):
    out, home = shutil.copytree(store[0], tmp_path / "out"), store[0].parent
    options = {"instances": home / "A", "bks": home / "all.bks", "time_limit": 2, "runs": 1, "workers": 1}
    bench.compare({"late": f"{SCRIPTED}:optimal"}, out=out, **options)
    assert report(out, group_by="size", wide=True).table["late"].isna().all()
    assert report(out, group_by="set", wide=True).table["late"].fillna(-1).tolist() == [0, *[-1] * 5]


def test_a_bound_is_checked_and_never_believed(tmp_path):
    instance = generate("gomes-jr", 4, 1)
    best, plain = optimum(instance), Schedule(instance, range(4))
    bks.save(tmp_path / "a.bks", instance, bks.Record.of(plain, "by hand"))

    def claiming(order, bound):
        return lambda instance, seed, time_limit: {"sequence": order, "bound": bound}

    methods = {
        "false": claiming(plain.sequence, plain.cost),
        "true": claiming(best.sequence, best.cost + 1e-9),
    }
    done = bench.compare(methods, instances=[instance], bks=tmp_path / "a.bks", runs=1, workers=1)
    assert (
        done.runs["failure"][0]
        == f"its lower bound {plain.cost} is above the cost {best.cost} of a known schedule"
    )
    assert (done.table["failed"].tolist(), done.table["claimed_gap"][1]) == ([1, 0], 0)
    assert set(done.runs["reference_status"]) == {"unproven"}
    assert bks.load(tmp_path / "a.bks", [instance])[instance.content_hash].bound == 0

    result = psumaa.solve(instance, methods["true"])
    assert (result.status, result.lower_bound, result.claimed_bound) == ("feasible", None, best.cost)
    with pytest.raises(psumaa.SolverError, match="is above the cost"):
        psumaa.solve(instance, methods["false"], initial=best)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"bound": 4}, "above its own cost 3"),
        ({"bound": float("nan")}, "give a number"),
        ({"trace": [(0.1, 2)]}, "its trace reaches 2"),
        ({"trace": [5, 3]}, "give a list of"),
        ({"details": [1]}, "give a dict"),
    ],
)
def test_a_wrong_extra_is_refused(extra, message):
    with pytest.raises(psumaa.ScheduleError, match=message):
        psumaa.solve(Instance([3], [0], [0], [1], [1]), lambda *_: {"sequence": [0], **extra})


def test_a_program_gives_the_extras_as_json(run_solve, run_bench, plain_workers):
    instance = psumaa.read("four.json")
    record(Path("a.bks"), instance)
    cost = Schedule(instance, range(4)).cost
    answer = {"sequence": [1, 2, 3, 4], "bound": 1, "trace": [[0, cost + 5]], "details": {"nodes": 7}}
    Path("say.py").write_text(f"print({json.dumps(answer)!r})")
    command = f'"{sys.executable}" -S say.py {{instance}}'
    run_bench(
        "compare", "--methods", command, "--instances=four.json", "--bks=a.bks", "--runs=1", "--out=out"
    )
    (run,) = load_runs("out").to_dict("records")
    assert (run["claimed_bound"], run["trace"], run["nodes"], run["set"]) == (
        1,
        [[0, cost + 5]],
        7,
        "four.json",
    )
    Path("say.py").write_text(f"print({json.dumps(answer | {'bound': cost})!r})")
    status, plan, _ = run_solve(command)
    assert (status, plan["status"], plan["lower_bound"]) == (0, "feasible", None)


@pytest.mark.skipif(not forking.AVAILABLE, reason="workers are forked only on Linux")
def test_a_second_experiment_starts_no_python_but_sees_every_edit(tmp_path, monkeypatch):
    source = """
        import os, helper, psumaa
        psumaa.calls = getattr(psumaa, "calls", 0) + 1
        def solve(instance, seed, time_limit):
            found = {"value": helper.VALUE, "calls": psumaa.calls, "env": os.environ.get("MINE", "")}
            return {"sequence": range(8), "details": found | {"parent": os.getppid()}}
    """
    write_project(tmp_path, {"mine.py": source})

    def run(value):
        (tmp_path / "helper.py").write_text(f"VALUE = {value}")
        done = bench.compare(tmp_path / "mine.py", sizes=8, runs=1, workers=1, out=tmp_path / "out")
        return done.runs.iloc[0][["value", "calls", "env", "parent"]].tolist()

    *first, server = run(1)
    assert (first, run(2), server != os.getpid()) == ([1, 1, ""], [2, 1, "", server], True)
    os.kill(server, signal.SIGKILL)
    wait_until(lambda: ended(psutil.Process(server)))
    assert run(3)[:3] == [3, 1, ""]
    monkeypatch.setenv("MINE", "set")
    assert run(4)[:3] == [4, 1, "set"]


def test_the_worked_example(tmp_path):
    pytest.importorskip("bench.report.page")
    for recipe in ("gomes-jr", "changeover"):
        for index in range(2):
            record(tmp_path / "a.bks", generate(recipe, 5, 1, index))
    main = runpy.run_path(str(EXAMPLES / "paper.py"))["main"]
    main(tmp_path, sizes=[5], count=2, runs=1, limits=(0.01, 0.02), bks=tmp_path / "a.bks", workers=1)
    rows = list(csv.DictReader((tmp_path / "tables/wide.csv").read_text().splitlines()))
    assert [(row["budget"], row["set"]) for row in rows] == [
        (a, b) for a in ("0.01", "0.02") for b in ("changeover", "gomes-jr")
    ]
    assert all(float(row[method]) >= 0 for row in rows for method in ("insert", "swap", "AGA"))
    assert (tmp_path / "appendix.tex").read_text().count("synth-changeover") == 4
    assert (tmp_path / "figures/convergence-limit-0.02.pdf").is_file()
