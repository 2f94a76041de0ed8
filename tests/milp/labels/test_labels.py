"""The label search against brute force, and its parts against what they promise."""

import itertools
from contextlib import suppress

import numpy as np
import pytest

import psumaa
from milp.engine import Effort
from milp.exact import enumeration
from milp.labels import engine, head_start
from milp.labels.beam import Beam
from milp.labels.extend import LABEL, _trim
from milp.labels.outlook import Outlook
from milp.labels.windows import tighten
from milp.network import engine as network
from milp.network.graph import OutOfTimeError
from milp.reach import NEVER
from psumaa import Schedule
from psumaa.clock import Clock
from psumaa.timing import NO_CUTOFF, make_scratch, sequence_cost
from tests.milp.agreement import by_engine
from tests.milp.proofs import KINDS, ROOM, Pretending, StopsAfter, stretched
from tests.naive import optimum_by_permutations, wider_instance
from tools.landings import random_landings
from tools.tours import random_tour, read_tour


def identical_jobs(seed):
    """Two kinds of job, which differ within a kind only in their dates, and not always in all."""
    instance = wider_instance(seed, size=6)
    kind = np.random.default_rng(seed).integers(0, 2, 6)
    pairs = np.ix_(kind, kind + 2)
    same = ("processing_time", "earliness_cost", "tardiness_cost", "initial_setup", "initial_setup_cost")
    fields = {field: getattr(instance, field)[kind] for field in same}
    fields |= {field: getattr(instance, field)[pairs] for field in ("setup", "setup_cost", "forbidden")}
    fields.pop([*fields, None][seed % 12 if seed % 12 < 8 and seed % 2 else -1], None)
    return instance.changed(**fields)


MORE_KINDS = KINDS | {
    "identical": identical_jobs,
    "huge": lambda seed: stretched(wider_instance(seed), time=10**9, rate=1000, jitter=10**8, seed=seed),
    "tours": lambda seed: random_tour(6, 10 + seed, seed, crane=seed % 2),
    "landings": lambda seed: random_landings(7, 1 + seed % 4, seed, own_rates=seed % 2),
    "setups alone": lambda seed: wider_instance(seed).changed(
        earliness_cost=None, tardiness_cost=None, deadline=None
    ),
}


def one_pass(instance, ceiling, seed, width):
    """With arbitrary multipliers and an arbitrary clock, which must be as sound as good ones."""
    rng, windows = np.random.default_rng(seed), tighten(instance, ceiling, Clock(None))
    if windows.empty:
        return None, ceiling + 1
    outlook = Outlook(instance, windows)
    outlook.set_pace(1e5, 32 * 4 ** int(rng.integers(8)))
    if outlook.evaluate(rng.normal(0, 1, len(instance)) * ceiling / len(instance), ceiling)[1] is None:
        return None, ceiling + 1
    beam = Beam(outlook, windows, width, lambda work: None)
    sequence = beam.run()
    return sequence and Schedule(instance, sequence).scaled_cost, beam.bound


def check_every_rule(instance, seed):
    optimum = optimum_by_permutations(instance)
    tight = instance.worst_cost if optimum is None else optimum
    for ceiling in (tight, instance.worst_cost):
        assert one_pass(instance, ceiling, seed, 10**5) == (optimum, ceiling + 1), seed
    cost, bound = one_pass(instance, instance.worst_cost, seed, 1 + seed % 3)
    assert optimum is None or cost == optimum or bound <= optimum, seed
    for prover in (engine, enumeration):
        standing = Pretending(instance, optimum)
        prover.run(standing, Effort(standing.clock, ROOM))
        assert standing.outcome == optimum, seed


@pytest.mark.parametrize("kind", MORE_KINDS)
def test_no_rule_loses_the_optimum(kind):
    for seed in range(31):
        check_every_rule(MORE_KINDS[kind](seed), seed)


@pytest.mark.parametrize("date", ["release_date", "due_start", "due_end", "deadline"])
def test_of_two_like_jobs_neither_goes_first_if_their_dates_cross(date):
    dates = {"release_date": [0, 1], "due_start": [10, 11], "due_end": [20, 21], "deadline": [30, 31]}
    for crossed in (False, True):
        given = dates | ({date: dates[date][::-1]} if crossed else {})
        instance = psumaa.Instance([2, 2], earliness_cost=[1, 1], tardiness_cost=[1, 1], **given)
        assert tighten(instance, instance.worst_cost, Clock(None)).before.sum() == (not crossed)


def test_trimming_a_label_keeps_the_least_cost_at_every_time():
    def costs(label):
        times = np.arange(20)
        by_then = label["cost"] - label["slope"] * (np.minimum(times, label["last"]) - label["first"])
        return np.where(times < label["first"], NEVER, by_then)

    rng, (label, rival), gone = np.random.default_rng(0), np.zeros(2, LABEL), 0
    for _ in range(3000):
        for each in (label, rival):
            each["first"], each["last"] = np.sort(rng.integers(0, 12, 2))
            each["cost"], each["slope"] = rng.integers(30, 50), rng.integers(0, 5)
        least = np.minimum(costs(label), costs(rival))
        dominated = (least == costs(rival)).all()
        assert _trim(label, rival) == dominated
        assert dominated or (np.minimum(costs(label), costs(rival)) == least).all()
        gone += dominated
    assert 300 < gone < 2700


def test_tightening_keeps_every_schedule_that_can_be_run():
    for seed in range(2, 124, 4):
        instance = wider_instance(seed, size=5)
        instance = instance.changed(earliness_cost=np.arange(5))  # no twins
        windows = tighten(instance, instance.worst_cost, Clock(None))
        for order in map(list, itertools.permutations(range(5))):
            if sequence_cost(instance.arrays, order, make_scratch(5), NO_CUTOFF) < NO_CUTOFF:
                ends = Schedule(instance, order).start + instance.processing_time[order]
                assert ((windows.earliest[order] <= ends) & (ends <= windows.latest[order])).all()
                assert (windows.lag[[5, *order[:-1]], order] < NEVER).all()
                assert not np.tril(windows.before[np.ix_(order, order)]).any()


def test_stopped_at_any_moment_its_bound_is_valid():
    instance = random_tour(25, 200, 0)
    optimum, bounds = psumaa.solve(instance, "exact").cost, set()
    for looks in range(1, 500, 40):
        standing = Pretending(instance, optimum + 20, StopsAfter(looks))
        with suppress(OutOfTimeError):
            engine.run(standing, Effort(standing.clock, ROOM))
        bounds.add(standing.bound or 0)
    assert len(bounds) > 3
    assert max(bounds) <= optimum


def test_it_says_when_the_memory_cap_ends_it():
    standing = Pretending(random_tour(40, 300, 0), None)
    assert engine.run(standing, Effort(standing.clock, 10**5)).endswith("does not fit the memory cap")
    assert engine.run(standing, Effort(standing.clock, 10**6)) == "the labels outgrew the memory cap"
    assert 0 < standing.bound < standing.cost


@pytest.mark.parametrize("instance", [random_tour(70, 15, 0), random_landings(50, 0.8, 0)], ids=str)
def test_beyond_brute_force_it_agrees_with_the_network(instance):
    assert head_start.suits(instance)
    assert by_engine(engine.run, instance, 0) == by_engine(network.run, instance, 0) != "open"


def test_its_head_start_ends_where_windows_are_wide():
    standing = Pretending(random_tour(60, 250, 0), None)
    assert head_start.run(standing, Effort(standing.clock, ROOM)) is None
    assert 0 < standing.bound < standing.cost


def test_a_tour_file_costs_its_shortest_tour_that_is_in_time(tmp_path):
    (tmp_path / "tour.txt").write_text("3\n0 1.5 2\n4 0 1\n1 9.25 0\n0 99\n5 20\n0 5.5\n# a comment\n")
    result = psumaa.solve(read_tour(tmp_path / "tour.txt"), "exact")
    assert (result.cost, [row["job"] for row in result.schedule.rows()]) == (15.25, ["2", "1", "depot"])
