"""Every output says which proofs were only read from a file, and from which."""

import csv
import json
from pathlib import Path

import pytest

import bench
import psumaa
from bench.results import load_runs
from instances import bks, bundled
from tests.bench.support import SCRIPTED, rows

CHOSEN = ["--instances", "set", "--bks", "forged.bks", "--workers", 1]
WEAK = [*CHOSEN, "--methods", f"{SCRIPTED}:in_order", "--runs", 1]
NOTE = "Proofs: 1 read from forged.bks and not checked; 1 made in this experiment."


@pytest.fixture(autouse=True)
def forged(flags, tmp_path, monkeypatch):
    """small0 has a poor schedule with a bound to match, and small1 has no record."""
    monkeypatch.chdir(tmp_path)
    poor = psumaa.Schedule(psumaa.read("set/small0.dat"), range(4))
    bks.save("forged.bks", poor.instance, bks.Record.of(poor, "exact", poor.scaled_cost))


def test_an_experiment_and_its_report(run_bench):
    pytest.importorskip("bench.report.page")
    out = run_bench("validate", *WEAK, "--out", "out", "--junit", "a.xml", "--format", "json")[1]
    (row,) = rows(out)
    assert (row["proven"], row["proofs_from_file"], row["proof_file"]) == (2, 1, "forged.bks")
    assert json.loads(out)["notes"] == [NOTE]

    lines = run_bench("report", "out", "--per-instance")[1].splitlines()
    assert ([line.split()[-1] for line in lines[2:4]], lines[-1]) == (["forged.bks", "run"], NOTE)
    for name in ("a.xml", "out/report.html", "out/tables/sizes.md", "out/tables/instances.tex"):
        assert "1 read from forged.bks and not checked" in Path(name).read_text("utf-8"), name
    run_bench("report", "out", "--csv", "runs.csv")
    for name in ("runs.csv", "out/tables/instances.csv"):
        found = csv.DictReader(Path(name).read_text().splitlines())
        assert [(row["proof"], row["proof_file"]) for row in found] == [("file", "forged.bks"), ("run", "")]
    assert load_runs("out")["proof"].tolist() == ["file", "run"]

    # The file now holds both proofs. Only the store knows that one of them was made by its own run.
    assert NOTE in run_bench("compare", *WEAK, "--out", "out")[1]
    assert "Proofs: 2 read from forged.bks and not checked." in run_bench("compare", *WEAK)[1]


def test_bks_tells_what_it_has_proven_from_what_it_has_read(run_bench):
    assert NOTE in run_bench("bks", *CHOSEN)[1]
    out = run_bench("bks", "--merge", "forged.bks", "--bks", "all.bks")[1]
    assert "Proofs: 2 read from forged.bks and not checked." in out


def test_a_shipped_proof_is_from_a_file_until_a_run_proves_it_again():
    chosen = {"instances": bundled([8])[:1], "runs": 1, "workers": 1}
    done = bench.compare("aga[generations=1]", **chosen)
    assert done.notes == ["Proofs: 1 read from psumaa's bundled.bks and not checked."]
    done = bench.compare("exact", **chosen)
    assert (done.runs["proof"].tolist(), done.table["proofs_from_file"].tolist()) == (["run"], [0])


def test_a_store_of_version_2_does_not_pass_a_read_proof_as_its_own():
    runs = load_runs(Path(__file__).parents[1] / "data/store-version-2")
    assert runs[["size", "proof", "output"]].values.tolist() == [
        [4, "run", "hello\n"],
        [8, "file", "hello\n"],
    ]
