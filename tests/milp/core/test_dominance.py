"""Each rule that drops schedules keeps an optimal one, and does drop what it is there for."""

import itertools

import numpy as np
import pytest

import psumaa
from milp.core import labels
from milp.core.empty_time import find_skips, real_time, shortened
from milp.core.labels import LABEL
from milp.core.twins import twin_classes
from milp.core.windows import tightened_windows, time_windows
from milp.lagrangian.relaxation import Relaxation
from psumaa import Instance, Schedule, model
from psumaa.clock import Clock
from psumaa.jit import kernel
from psumaa.model import NEVER
from psumaa.timing import NO_CUTOFF, make_scratch, sequence_cost
from tests.milp.proofs import KINDS, ROOM, grid_for, pruned_at_random
from tests.naive import wider_instance


def plain(lengths, due, early=1, late=1, **keywords):
    return Instance(lengths, due, due, [early] * len(due), [late] * len(due), **keywords)


def tightened(instance):
    return tightened_windows(instance, instance.worst_cost, Clock(None))


def test_jobs_are_twins_just_if_swapping_them_changes_no_setup():
    pairs = 0
    for seed in range(100):
        instance = KINDS["twins"](seed)
        classes = twin_classes(instance)
        for one, other in itertools.combinations(range(len(instance)), 2):
            order = np.arange(len(instance))
            order[[one, other]] = other, one
            paid = instance.setup_cost * ~instance.forbidden
            tables = (
                instance.setup,
                paid,
                instance.forbidden,
                instance.initial_setup,
                instance.initial_setup_cost,
            )
            same = all((table[np.ix_(*[order] * table.ndim)] == table).all() for table in tables)
            assert (classes[one] == classes[other]) == same, seed
            pairs += same
    assert pairs > 50


def test_of_two_adjacent_twins_only_the_better_order_is_an_arc():
    instance = plain([2, 2], [0, 0]).changed(tardiness_cost=[1, 5])
    start, edges = pruned_at_random(instance, 1000, 0).edges()
    assert edges["job"][start[1] :].tolist() == [0]


@pytest.mark.parametrize("date", ["release_date", "due_start", "due_end", "deadline"])
def test_of_two_like_jobs_neither_goes_first_if_their_dates_cross(date):
    dates = {"release_date": [0, 1], "due_start": [10, 11], "due_end": [20, 21], "deadline": [30, 31]}
    for crossed in (False, True):
        given = dates | ({date: dates[date][::-1]} if crossed else {})
        instance = psumaa.Instance([2, 2], earliness_cost=[1, 1], tardiness_cost=[1, 1], **given)
        assert tightened(instance).before.sum() == (not crossed)


def test_a_cutoff_leaves_each_job_what_the_others_need_not_pay():
    windows = time_windows(plain([5, 10, 99], [50, 4, 99], early=2, late=3), 48)  # job 1 pays 18 at least
    assert (windows.earliest.tolist(), windows.latest.tolist()) == ([35, 10, 99], [60, 20, 109])


def test_the_horizon_is_where_the_last_jobs_together_would_pass_the_cutoff():
    assert time_windows(plain([10] * 9, [10] * 9, early=0), 60).latest.max() == 40  # 30 + 20 + 10


def test_a_job_can_end_no_sooner_than_by_its_quickest_way_in():
    instance = plain([2, 3], [0, 0], initial_setup=[1, 50], setup=[[0, 4], [0, 0]])
    assert time_windows(instance, 1000).earliest.tolist() == [3, 10]


def test_hard_windows_give_precedences_and_those_give_narrower_windows_and_fewer_arcs():
    windows = tightened(plain([2, 3, 4], [0] * 3, 0, 0, release_date=[0, 1, 5], deadline=[3, 9, 11]))
    assert (windows.before == np.triu(np.ones((3, 3)), 1)).all()
    assert (windows.earliest.tolist(), windows.latest.tolist()) == ([2, 5, 9], [3, 7, 11])
    assert np.argwhere(windows.lag < NEVER).tolist() == [[0, 1], [1, 2], [3, 0]]


def test_empty_time_is_skipped_and_found_again():
    skips = find_skips(plain([2, 3], [10, 1000]))
    assert skips.tolist() == [[15, 980]]
    assert shortened(skips, np.array([15, 500, 996])).tolist() == [15, 15, 16]
    assert real_time(skips, np.array([15, 16])).tolist() == [15, 996]


@kernel
def loses_to(label, rival):
    return labels._loses_to(label, rival)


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
        label["until"] = 99
        least = np.minimum(costs(label), costs(rival))
        dominated = (least == costs(rival)).all()
        assert loses_to(label, rival) == dominated
        assert dominated or (np.minimum(costs(label), costs(rival)) == least).all()
        cheaper = (costs(rival) < costs(label)) & (costs(rival) < costs(label)[-1])
        assert dominated or (cheaper == (np.arange(20) > label["until"])).all()
        gone += dominated
    assert 300 < gone < 2700


def test_tightening_keeps_every_schedule_that_can_be_run():
    for seed in range(2, 124, 4):
        instance = wider_instance(seed, size=5)
        instance = instance.changed(earliness_cost=np.arange(5))  # no twins
        windows = tightened(instance)
        for order in map(list, itertools.permutations(range(5))):
            if sequence_cost(instance.arrays, order, make_scratch(5), NO_CUTOFF) < NO_CUTOFF:
                ends = Schedule(instance, order).start + instance.processing_time[order]
                assert ((windows.earliest[order] <= ends) & (ends <= windows.latest[order])).all()
                assert (windows.lag[[5, *order[:-1]], order] < NEVER).all()
                assert not np.tril(windows.before[np.ix_(order, order)]).any()


def searched_unguided(instance, width):
    """Without multipliers or a cutoff, only the rules of the search itself keep its layers narrow."""
    relaxation = Relaxation(instance, *grid_for(instance, 10**5), 10**5, ROOM, Clock(None))
    relaxation.evaluate(np.zeros(len(instance)))
    relaxation.prune()
    return relaxation.search(width)[0]


def test_the_label_search_keeps_one_label_for_a_set_and_its_last_job():
    costs = np.random.default_rng(0).integers(1, 99, (8, 8))
    instance = plain([1] * 8, [0] * 8, 0, 0, setup_cost=costs)
    assert searched_unguided(instance, 4 * 70).bound > 10**5  # 70 sets of four, against 1,680 orders
    assert searched_unguided(instance, 4 * 70 - 1).bound < 10**5


def test_the_label_search_drops_a_label_that_leaves_the_others_too_little_time():
    costs = np.random.default_rng(0).integers(1, 99, (8, 8))
    instance = plain([1] * 8, [0] * 8, 0, 0, setup_cost=costs, deadline=[4] * 4 + [8] * 4)
    assert searched_unguided(instance, 12).bound > 10**5  # the sets within either half


def test_the_model_gives_the_slope_and_the_ends_that_its_cost_implies():
    for seed in range(40):
        instance, times = wider_instance(seed), np.arange(-200, 600)
        first, last = model.ends_within(instance, 20)
        for job in range(len(instance)):
            costs = model.end_cost(instance, job, times, times)
            starts = times - instance.processing_time[job]
            allowed = (
                (costs <= 20) & (starts >= instance.release_date[job]) & (times <= instance.deadline[job])
            )
            assert (allowed == ((first[job] <= times) & (times <= last[job]))).all()
            for time in range(-50, 300, 7):
                slope, until = model.cost_slope(instance, job, time)
                assert until > time
                assert (np.diff(costs)[(time <= times[:-1]) & (times[:-1] < until)] == slope).all()
