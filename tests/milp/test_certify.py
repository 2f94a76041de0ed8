"""`psumaa.solve(..., certificate=PATH)`, and what the prover reaches."""

import gzip
import json

import pytest

import psumaa
from instances import bks, bundled, generate
from milp import certify
from psumaa import CertificateError, InputError, Instance, NoScheduleError, Result, Schedule, SolverError
from psumaa.certificates import Aim, certified, checker, find
from psumaa.clock import Clock
from tests.naive import optimum_by_subsets
from tests.psumaa.certificates.test_checker import PAINT

paint = Instance(**PAINT["instance"])


def recorded(size, index=0):
    instance = bundled([size])[index]
    record = bks.load_shipped([instance])[instance.content_hash]
    return Schedule(instance, record.sequence)


@pytest.mark.parametrize("name", ["proof.json", "proof.JSON.GZ"])
def test_solve_writes_what_verify_accepts(tmp_path, name):
    instance = paint.changed(time_scale=10, labels=["wei\xdf", "r\ud800", '"'])
    result = psumaa.solve(instance, "exact", certificate=tmp_path / name)
    assert (result.cost, result.notes, result.details["certificate"]) == (2, (), "optimal")
    assert psumaa.verify(tmp_path / name) == ("paint", 3, instance.content_hash, "optimal", 20, 10)
    data = (tmp_path / name).read_bytes()
    document = json.loads(gzip.decompress(data) if name.endswith("GZ") else data)
    again = Instance(**document["instance"])
    assert (again.content_hash, again.labels, document["bound"]) == (
        instance.content_hash,
        instance.labels,
        20,
    )
    assert Schedule(again, **document["schedule"]).scaled_cost == 20


def test_that_there_is_no_schedule_is_certified(tmp_path):
    with pytest.raises(NoScheduleError) as caught:
        psumaa.solve(paint.changed(deadline=[None, 8, 5]), certificate=tmp_path / "a.json")
    assert caught.value.proven and "certificate" not in str(caught.value)
    assert psumaa.verify(tmp_path / "a.json").status == "infeasible"


def test_a_heuristics_schedule_gets_the_bound_that_is_true(tmp_path):
    result = psumaa.solve(paint, lambda *_: [2, 1, 0], certificate=tmp_path / "a.json")
    assert (result.status, psumaa.verify(tmp_path / "a.json").status) == ("optimal", "optimal")
    result = psumaa.solve(paint, lambda *_: [0, 2, 1], certificate=tmp_path / "a.json")
    assert result.cost > result.lower_bound == optimum_by_subsets(paint) == 20
    assert result.notes == ("the certificate proves only a lower bound of 20",)
    assert psumaa.verify(tmp_path / "a.json")[3:5] == ("bound", 20)


def test_a_false_proof_is_found_out(tmp_path):
    poor = Schedule(paint.changed(deadline=None), [0, 2, 1])
    for outcome in (Result(poor, scaled_bound=21), NoScheduleError("none", proven=True)):
        with pytest.raises(SolverError, match="found a schedule that was ruled out"):
            certified(poor.instance, outcome, tmp_path / "a.json", None)
    assert not list(tmp_path.iterdir())


def test_without_time_nothing_is_written_and_the_result_stands(tmp_path):
    best = recorded(20)
    (file := tmp_path / "a.json").write_text("older")
    result = certified(best.instance, Result(best, scaled_bound=best.scaled_cost), file, 1e-9)
    assert (result.status, result.details["certificate"], file.read_text()) == ("optimal", None, "older")
    assert result.notes[0].startswith("no certificate was written") and "older file" in result.notes[0]


def test_a_search_that_is_out_of_reach_certifies_a_lower_bound(monkeypatch):
    instance = generate("changeover", 12, 1)
    best = psumaa.solve(instance, "exact").schedule
    aim = Aim(instance, best, best.scaled_cost)
    labels = json.loads(certify.certify(aim, Clock(None)).text)["proof"]["labels"]
    monkeypatch.setattr(checker, "MAX_WORK", 10**9)
    monkeypatch.setattr(checker, "MAX_LABELS", labels // 4)
    verdict = certify.certify(aim, Clock(None)).verdict
    assert verdict.status == "bound" and 0 < verdict.scaled_bound < best.scaled_cost


@pytest.mark.parametrize("recipe", ["gomes-jr", "seconds", "one-far", "far-start", "constrained"])
def test_multipliers_reach_what_the_search_alone_does_not(recipe):
    best = psumaa.solve(generate(recipe, 18, 3), "exact").schedule
    found = certify.certify(Aim(best.instance, best, best.scaled_cost), Clock(None))
    proof = json.loads(found.text)["proof"]
    assert found.verdict.status == "optimal" and proof["labels"] < 10_000
    assert any(proof["multipliers"]) or recipe == "constrained"


def test_a_cost_of_0_needs_no_search_at_any_size():
    instance = Instance([1] * 1200, [0] * 1200, [1200] * 1200, [1] * 1200, [1] * 1200)
    assert find(Aim(instance, Schedule(instance, range(1200)), 0), 60).verdict[3:5] == ("optimal", 0)


def test_bad_arguments(tmp_path):
    def never(*_):
        raise AssertionError

    with pytest.raises(InputError, match="cannot write"):
        psumaa.solve(paint, never, certificate=tmp_path / "no" / "a.json")
    with pytest.raises(InputError, match="give the name of a file"):
        psumaa.solve(paint, never, certificate=True)
    with pytest.raises(InputError, match="cannot read it"):
        psumaa.verify(tmp_path / "a.json")
    (tmp_path / "a.json").write_text("{")
    with pytest.raises(CertificateError, match="NOT PROVEN: the file: it is damaged"):
        psumaa.verify(tmp_path / "a.json")


def test_a_users_parameter_of_that_name_stays_its_own():
    def method(instance, seed, time_limit, certificate):
        return certificate

    assert psumaa.solve(paint, method, certificate=[2, 1, 0]).cost == 20


def test_prices_of_time_give_a_bound_at_any_size(monkeypatch):
    monkeypatch.setattr(checker, "MAX_SEARCH_JOBS", 50)
    lengths = [1 + job % 7 for job in range(120)]
    instance = Instance(lengths, *[[0] * 120] * 3, [1] * 120)
    best = Schedule(instance, sorted(range(120), key=lengths.__getitem__))  # Smith's rule
    found = certify.certify(Aim(instance, best, 0), Clock(None))
    assert json.loads(found.text)["proof"]["rule"] == "time_prices"
    assert 0.99 * best.scaled_cost < found.verdict.scaled_bound <= best.scaled_cost

    overbooked = instance.changed(deadline=[sum(lengths) // 2] * 70 + [None] * 50)
    assert certify.certify(Aim(overbooked, None, None), Clock(None)).verdict.status == "infeasible"
