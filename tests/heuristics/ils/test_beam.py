import numpy as np
import pytest

from heuristics.ils import beam
from heuristics.ils.beam import BeamSearch
from heuristics.ils.prices import Pricing, Setups, balance, fit_setups, potentials
from instances import generate
from psumaa import Instance, Schedule
from tests.heuristics.ils.test_many_jobs import finish
from tests.naive import awkward_instance, optimum_by_permutations

NO_SETUPS = Setups(0, 0, 1)


def search(instance, width, temperature=5.0, setups=NO_SETUPS):
    ends = instance.due_end.clip(0)
    return finish(BeamSearch(instance, ends, Pricing(temperature, 32, setups), width).run())


def test_the_price_of_a_period_is_what_the_job_that_must_wait_loses():
    costs = np.array([[0.0, 0.0], [30.0, 30.0], [60.0, 60.0]])  # two jobs of 10, and room for 1.5 a period
    price = finish(balance(costs, np.array([10, 10]), NO_SETUPS, np.full(3, 15.0), 0.01, None))
    assert price == pytest.approx([3, 0, 0], abs=0.01)


def test_the_setup_is_the_slope_of_what_is_paid_for_it():
    setups, price, step = Setups(2, 20, 30), np.array([0.0, 5, 900]), 1e-5
    (paid, setup, fall), (more, shorter, _) = setups.at(price), setups.at(price + step)
    assert setup == pytest.approx((more - paid) / step, rel=1e-4)
    assert fall == pytest.approx((setup - shorter) / step, rel=1e-4)


def test_fitted_setups_are_those_taken():
    setups = fit_setups(generate("gomes-jr", 60, 1).setup, np.full(60, 6.0), np.full(60, 500))
    assert setups.at(np.array([500.0]))[1] == pytest.approx(6, rel=0.05)


def test_a_job_that_is_dear_to_leave_or_to_reach_has_that_potential():
    pairs = np.random.default_rng(0).uniform(0, 1, (20, 20))
    pairs[3] += 2
    pairs[:, 7] += 2
    out_of, into = potentials(np.ones((4, 20)), pairs)
    assert list(np.flatnonzero(out_of > 1)) == [3]
    assert list(np.flatnonzero(into > 1)) == [7]


@pytest.mark.parametrize("pair_costs", [False, True])
def test_a_beam_that_drops_nothing_is_optimal_without_setup_times_and_waiting(pair_costs):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        length, weight, due = rng.integers(1, 30, (3, 7))
        instance = Instance(length, 4 * due, 4 * due, 0 * weight, weight)
        if pair_costs:
            costs = rng.integers(0, 200, (8, 7))
            instance = instance.changed(setup_cost=costs[:7], initial_setup_cost=costs[7])
        assert Schedule(instance, search(instance, 400)).cost == optimum_by_permutations(instance)


def test_a_narrow_beam_puts_off_the_job_that_loses_least():
    instance = Instance([10] * 4, [10, 20, 20, 40], [10, 20, 20, 40], [0] * 4, [9, 1, 9, 9])
    assert list(search(instance, 1, 0.5)) == [0, 2, 1, 3]


def test_potentials_shorten_the_setups(monkeypatch):
    costs = np.random.default_rng(0).integers(0, 1000, (150, 150))
    instance = Instance(*np.ones((3, 150), int), *np.zeros((2, 150), int), setup_cost=costs)
    guided = Schedule(instance, search(instance, 30, 15.0)).cost
    monkeypatch.setattr(beam, "potentials", lambda share, pairs: np.zeros((2, len(pairs))))
    assert guided < 0.8 * Schedule(instance, search(instance, 30, 15.0)).cost


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (10**12, 0), (1, 10**14)])
def test_a_beam_orders_all_jobs_of_any_instance(factor, offset):
    for seed in range(15):
        p, opens, closes, alpha, beta, setup, initial = awkward_instance(seed, 6).arrays
        times = p * factor, opens * factor + offset, closes * factor + offset
        for instance in Instance(*times, alpha, beta, setup * factor, initial), Instance(*times, 0 * p, beta):
            setups = fit_setups(instance.setup, instance.setup[0], beta)
            assert sorted(search(instance, 3, 1.0, setups)) == list(range(len(p)))
