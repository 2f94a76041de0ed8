"""`bench solve --certificate`, `bench verify`, `bench bks --certify` and `--recheck`, and the tables."""

import gzip
import json
import shutil
from dataclasses import replace
from pathlib import Path

import platformdirs
import pytest

import psumaa
from bench.experiment import certificates
from bench.results import load_runs
from instances import bks, generate
from psumaa.certificates import checker
from tests.bench.support import SCRIPTED, rows
from tests.naive import optimum_by_subsets
from tests.psumaa.certificates.test_checker import PAINT

SET = ["--instances", "jobs", "--bks", "mine.bks", "--workers", 1]
COMPARE = ["compare", *SET, "--methods", f"{SCRIPTED}:in_order", "--runs", 1]
paint = psumaa.Instance(**PAINT["instance"])
jobs = [generate("gomes-jr", 4, 1, index).changed(name=name) for index, name in enumerate("ab")]


def file_of(instance):
    return Path("mine.bks.certificates", f"{instance.content_hash}.json.gz")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Two instances with true records, and a cache of verdicts of the test's own."""
    monkeypatch.chdir(tmp_path)
    home = type("Folders", (), {"user_cache_path": lambda name: tmp_path / "cache"})
    monkeypatch.setattr(certificates, platformdirs.__name__, home)
    Path("jobs").mkdir()
    for instance in jobs:
        psumaa.write(instance, f"jobs/{instance.name}.json")
        best = psumaa.solve(instance, "exact").schedule
        bks.save("mine.bks", instance, bks.Record.of(best, "exact", best.scaled_cost))


def forge(instance):
    """Call a poor schedule optimal."""
    poor = psumaa.Schedule(instance, range(4))
    assert poor.scaled_cost > optimum_by_subsets(instance)
    bks.save("mine.bks", instance, bks.Record.of(poor, "exact", poor.scaled_cost), replace=True)


def test_solve_and_verify(run_bench):
    psumaa.write(paint, "paint.json")
    status, _, err = run_bench("solve", "paint.json", "--certificate", "proof.json")
    assert status == 0 and "proof.json certifies that the plan is optimal" in err
    status, out, _ = run_bench("verify", "proof.json")
    assert status == 0 and "costs less than 20" in out and paint.content_hash in out

    document = json.loads(Path("proof.json").read_text())
    del document["schedule"]
    Path("false.json").write_text(json.dumps(document | {"bound": 21}))
    status, out, err = run_bench("verify", "false.json")
    assert (status, out) == (1, "") and err.startswith("false.json: NOT PROVEN: the proof: ")
    assert run_bench("verify", "false.json", "proof.json")[0] == 1
    assert run_bench("verify", "--script")[1] == Path(checker.__file__).read_text()

    psumaa.write(paint.changed(deadline=[None, 8, 5]), "none.json")
    assert run_bench("solve", "none.json", "--certificate", "proof.json.gz")[0] == 1
    assert run_bench("verify", "proof.json.gz")[1].startswith("proven: no schedule exists")


def test_each_part_gets_its_certificate(run_bench):
    Path("orders.csv").write_text("job,machine,processing_time,due_date\na,M1,3,2\nb,M1,2,2\nc,M2,4,1\n")
    assert run_bench("solve", "orders.csv", "--by", "machine", "--certificate", "p.json.gz")[0] == 0
    assert [psumaa.verify(f"p-{part}.json.gz").size for part in ("M1", "M2")] == [2, 1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve jobs/a.json --certificate jobs/a.json", "this is an input"),
        ("solve jobs/a.json --certificate p.json --out p.json", "a plan's file too"),
        ("solve jobs/a.json --certificate p.txt", "ends in .json"),
        ("solve jobs/a.json --certificate no/p.json", "cannot write"),
        ("verify", "give one of these"),
        ("verify p.json --script", "give one of these"),
        ("verify p.json", "cannot read it"),
        ("verify p.json --instances jobs", "only for --bks"),
        ("bks --bks mine.bks --recheck --no-solve", "--recheck must solve"),
    ],
)
def test_usage(run_bench, arguments, cause):
    status, out, err = run_bench(*arguments.split())
    assert (status, out) == (2, "") and cause in err


def test_a_file_is_certified_and_verified(run_bench):
    status, out, _ = run_bench("verify", *SET)
    assert status == 1 and "a: it has no certificate" in out
    psumaa.write(none := paint.changed(deadline=[None, 8, 5]), "jobs/none.json")
    bks.save("mine.bks", none, bks.Record.infeasible(none, "exact"))
    status, out, _ = run_bench("bks", *SET[:-1], 2, "--certify", "--no-solve")
    assert status == 0 and "3 of 3 records certified\nProofs: 3 certified." in out
    assert run_bench("verify", *SET)[:2] == (
        0,
        "mine.bks: 3 of 3 records certified: 2 optimal, 1 infeasible\n",
    )

    Path("jobs/none.json").unlink()
    status, out, _ = run_bench("verify", *SET)
    assert status == 1 and "1 records were not checked" in out
    assert run_bench("verify", *SET, "--sizes", 4)[0] == 0


def test_a_certificate_counts_only_for_its_instance_and_its_bound(run_bench, plain_workers):
    run_bench("bks", *SET, "--certify", "--no-solve")
    true = file_of(jobs[0]).read_bytes()
    damages = {
        "is that of another instance": lambda: shutil.copy(file_of(jobs[1]), file_of(jobs[0])),
        "NOT PROVEN: the file": lambda: file_of(jobs[0]).write_bytes(true[:-9]),
        "does not prove the record's bound": lambda: (file_of(jobs[0]).write_bytes(true), forge(jobs[0])),
    }
    for cause, damage in damages.items():
        damage()
        status, out, _ = run_bench("verify", *SET)
        assert status == 1 and cause in out and "1 of 2 records certified" in out
        _, out, err = run_bench("bks", *SET, "--no-solve")
        assert cause in err and "Proofs: 1 certified; 1 read from mine.bks and not checked." in out

    status, out, _ = run_bench("bks", *SET, "--certify", "--no-solve")
    assert status == 1 and "that proof is wrong; mend the record with --recheck" in out


def test_tables_tell_certified_from_proven(run_bench, plain_workers, monkeypatch):
    run_bench("bks", *SET, "--certify", "--no-solve")
    file_of(jobs[1]).unlink()
    shutil.rmtree("cache")
    checks, check = [], checker.check
    monkeypatch.setattr(checker, "check", lambda data: checks.append(data) or check(data))
    (row,) = rows(run_bench(*COMPARE, "--out", "out", "--format", "json")[1])
    assert (row["proven"], row["certified"], row["proofs_from_file"]) == (2, 1, 1)
    assert "Proofs: 1 certified; 1 read from mine.bks" in run_bench(*COMPARE, "--out", "out")[1]
    assert load_runs("out")["proof"].tolist() == ["certificate", "file"]
    assert len(checks) == 1
    run_bench("verify", *SET)
    assert len(checks) == 2

    # A store forgets a certificate that is gone, and gains one that is back.
    file_of(jobs[0]).rename("aside")
    run_bench(*COMPARE, "--out", "out")
    assert load_runs("out")["proof"].tolist() == ["file", "file"]
    Path("aside").rename(file_of(jobs[0]))
    run_bench(*COMPARE, "--out", "out")
    assert load_runs("out")["proof"].tolist() == ["certificate", "file"]


def test_a_certificate_improves_a_record(run_bench):
    record = bks.load("mine.bks", jobs)[jobs[0].content_hash]
    bks.save("mine.bks", jobs[0], replace(record, bound=0, proved_by=""), replace=True)
    run_bench("bks", *SET, "--certify", "--no-solve")
    assert bks.load("mine.bks", jobs)[record.hash] == replace(record, proved_by="certificate")
    assert json.loads(gzip.decompress(file_of(jobs[0]).read_bytes()))["bound"] == record.cost


def test_recheck_trusts_no_stored_bound(run_bench):
    forge(jobs[0])
    assert run_bench("bks", *SET)[0] == 0
    status, out, _ = run_bench("bks", *SET, "--recheck", "--method", f"{SCRIPTED}:in_order")
    assert status == 1 and out.count("was not proven again") == 2
    assert all(record.proven for record in bks.load("mine.bks", jobs).values())

    status, out, _ = run_bench("bks", *SET, "--recheck", "--method", "exact")
    assert status == 1 and "a: the stored bound of" in out and "1 of 2 records hold" in out
    assert "Proofs: 2 made in this experiment." in out
    record = bks.load("mine.bks", jobs)[jobs[0].content_hash]
    assert record.cost == record.bound == optimum_by_subsets(jobs[0])
    assert run_bench("bks", *SET, "--recheck", "--method", "exact")[0] == 0
