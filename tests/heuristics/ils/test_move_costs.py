"""Every fast move cost against timing the whole sequence."""

import itertools

import numpy as np
import pytest

from heuristics.ils.estimates import (
    NOWHERE,
    best_bridged,
    best_insertion,
    best_swap,
    correction,
    forget_rows,
    make_scan,
    next_best,
)
from heuristics.ils.moves import Move, distant_move, insertion, nearby_move, swap, write_move
from heuristics.ils.timeline import jobs_of, make_timeline, retime, trial_cost
from psumaa import Instance, Schedule
from psumaa.timing import NO_CUTOFF, Penalties, make_scratch, penalised_cost
from tests.naive import awkward_instance, cost_by_time_steps, wider_instance

BOTH_MODELS = pytest.mark.parametrize("draw", [awkward_instance, wider_instance])


def without_earliness(instance):
    return instance.changed(earliness_cost=0 * instance.earliness_cost)


def timed(instance, seed):
    line = make_timeline(instance)
    line["weight"] = 1 + seed % 20
    jobs_of(line)[:] = np.random.default_rng(seed).permutation(len(instance))
    return line, retime(instance.arrays, line, 1)


def whole_cost(instance, line, jobs):
    n, penalties = len(instance), Penalties(line["weight"], line["weight"] * line["pair_time"])
    return penalised_cost(instance.arrays, penalties, jobs[1 : n + 1], make_scratch(n), NO_CUTOFF)


def after(line, move):
    trial = line["job"][: line["size"] + 2].copy()
    write_move(line["job"], trial, move)
    return trial


def random_move(rng, size):
    first, left, right, stop = sorted(rng.choice(np.arange(1, size + 2), 4, replace=False).tolist())
    return Move(first, left, left if rng.random() < 0.5 else right, stop, *(rng.random(2) < 0.3).tolist())


def neighbourhoods(instance, line, lengths=(1, 2, 4)):
    """For each block and each job: the place that looks best, the estimates, and the move for each place."""
    n = len(instance)
    scan = make_scan()
    for first, length, reverse in itertools.product(range(1, n + 1), lengths, (False, True)):
        stop = first + length
        if stop <= n + 1:
            best = best_insertion(instance.arrays, line, scan, first, stop, reverse)
            places = [place for place in range(n + 1) if not first - 1 <= place < stop]
            yield best, scan["change"], {place: insertion(first, stop, reverse, place) for place in places}
    for position in range(1, n + 1):
        best = best_swap(instance.arrays, line, scan, position)
        places = [place for place in range(1, n + 1) if abs(place - position) > 1]
        yield best, scan["change"], {place: swap(position, place) for place in places}


@pytest.mark.parametrize(
    ("move", "expected"),
    [
        (insertion(2, 4, False, 5), [1, 4, 5, 2, 3, 6]),
        (insertion(2, 4, True, 6), [1, 4, 5, 6, 3, 2]),
        (insertion(4, 7, True, 0), [6, 5, 4, 1, 2, 3]),
        (swap(5, 2), [1, 5, 3, 4, 2, 6]),
    ],
)
def test_moves_do_what_defines_them(move, expected):
    trial = np.arange(8)
    write_move(np.arange(8), trial, move)
    assert trial[1:-1].tolist() == expected


def test_a_nearby_move_exchanges_two_blocks_within_the_sequence():
    stream = np.ones(1, np.uint64)
    for size in [2, 3, 4, 5, 9, 70] * 200:
        move = nearby_move(stream, size, 25, 1 + int(stream[0]) % size)
        assert 1 <= move.first < move.left <= move.right < move.stop <= size + 1


def test_a_distant_move_takes_a_job_where_it_says_and_leaves_a_fixed_one():
    stream = np.ones(1, np.uint64)
    for size in (3, 4, 9, 200):
        instance = awkward_instance(size, size)
        line, _ = timed(instance, size)
        line["movable"] = size - 1
        for _ in range(100):
            move, origin, target = distant_move(line, stream)
            trial = after(line, move)
            assert (trial[target], trial[size]) == (line["job"][origin], line["job"][size])
            assert sorted(trial[1:-1]) == list(range(size))


def test_the_timeline_holds_optimal_times_and_their_dual():
    for seed in range(300):
        instance = awkward_instance(seed, max_size=12)
        line, cost = timed(instance, seed)
        jobs, n = jobs_of(line), len(instance)
        assert cost == cost_by_time_steps(instance, jobs)
        assert cost == Schedule(instance, jobs, line["end"][1 : n + 1] - instance.processing_time[jobs]).cost
        slope = -np.diff(line["dual"][1 : n + 2])
        assert (line["dual"] >= 0).all()
        assert (slope >= -instance.earliness_cost[jobs]).all()
        assert (slope <= instance.tardiness_cost[jobs]).all()
        due = np.where(slope > 0, instance.due_end[jobs], instance.due_start[jobs])
        assert cost == line["dual"][1 : n + 1] @ np.diff(line["busy"][: n + 1]) - slope @ due


@pytest.mark.parametrize("size", [3, 8, 40, 130])
@BOTH_MODELS
def test_trial_cost_and_retiming_equal_whole_timing(size, draw):
    rng = np.random.default_rng(size)
    for seed in range(60):
        instance = draw(seed, size)
        instance = instance if seed % 3 else without_earliness(instance)
        line, cost = timed(instance, seed)
        for _ in range(20):
            move = random_move(rng, size)
            trial = after(line, move)
            true = whole_cost(instance, line, trial)
            for cutoff in (NO_CUTOFF, true + 1, true, cost, 0):
                found = trial_cost(instance.arrays, line, trial, move.first, move.stop, cutoff)
                assert found == true if true < cutoff else cutoff <= found <= true
            line["job"][: size + 2] = trial
            cost = retime(instance.arrays, line, move.first)
            assert cost == true


def test_without_earliness_estimates_are_lower_bounds():
    for seed in range(40):
        instance = without_earliness(awkward_instance(seed, max_size=9))
        line, cost = timed(instance, seed)
        for _, estimates, moves in neighbourhoods(instance, line):
            for place, move in moves.items():
                assert estimates[place] <= whole_cost(instance, line, after(line, move)) - cost


@pytest.mark.parametrize("size", [7, 36])
@pytest.mark.parametrize("pair_costs", [False, True])
def test_when_all_jobs_are_tardy_estimates_are_exact_and_the_best_place_is_chosen(size, pair_costs):
    for seed in range(200 // size):
        instance = awkward_instance(seed, size).changed(due_start=[-3] * size, due_end=[0] * size)
        if pair_costs:
            costs = np.random.default_rng(seed).integers(0, 99, (size, size))
            instance = instance.changed(setup_cost=costs, initial_setup_cost=costs[0], forbidden=costs.T < 20)
        line, cost = timed(instance, seed)
        for regular in (True, False):
            line["regular"] = regular
            retime(instance.arrays, line, 1)
            for best, estimates, moves in neighbourhoods(instance, line):
                true = {
                    place: whole_cost(instance, line, after(line, move)) - cost
                    for place, move in moves.items()
                }
                assert true == {place: estimates[place] for place in moves}
                assert (0 if best == NOWHERE else true[best]) == min([0, *true.values()])


def test_a_shift_costs_its_first_order_estimate_plus_the_correction():
    rng = np.random.default_rng(0)
    for seed in range(200):
        instance = without_earliness(awkward_instance(seed, 12))
        line, _ = timed(instance, seed)
        first, stop = sorted(rng.integers(1, 14, 2).tolist())
        shift, jobs, ends = int(rng.integers(-30, 30)), line["job"][first:stop], line["end"][first:stop]
        old, new = (np.maximum(0, ends + by - instance.due_end[jobs]) for by in (0, shift))
        linear = shift * (line["dual"][first] - line["dual"][stop])
        assert linear + correction(line, first, stop, shift) == instance.tardiness_cost[jobs] @ (new - old)


def no_ties(seed):
    """No earliness costs and no setups, and no job ever ends just at its due date."""
    rng = np.random.default_rng(seed)
    due = 2 * rng.integers(0, 40, 10) + 1
    return Instance(2 * rng.integers(1, 9, 10), due, due, [0] * 10, rng.integers(1, 9, 10))


def test_with_the_correction_the_best_place_for_one_job_is_chosen():
    for seed in range(30):
        instance = no_ties(seed)
        line, cost = timed(instance, seed)
        for best, _, moves in neighbourhoods(instance, line, lengths=(1,)):
            true = {
                place: whole_cost(instance, line, after(line, move)) - cost for place, move in moves.items()
            }
            assert true.get(best, 0) == min([0, *true.values()])


def test_where_jobs_may_give_way_five_eighths_of_the_correction_are_charged():
    for seed in range(30):
        instance = no_ties(seed)
        line, _ = timed(instance, seed)
        whole = correction(line, 2, 9, 16)
        line["regular"] = False
        retime(instance.arrays, line, 1)
        assert correction(line, 2, 9, 16) == whole // 8 * 5


def test_a_job_that_is_moved_past_its_deadline_is_charged_for_it():
    zeros = [0] * 8
    instance = Instance([2] * 8, zeros, zeros, zeros, range(1, 9), deadline=[2] + [None] * 7)
    line, scan = make_timeline(instance), make_scan()
    jobs_of(line)[:] = range(8)
    cost = retime(instance.arrays, line, 1)

    def true(moves):
        return [whole_cost(instance, line, after(line, move)) - cost for move in moves]

    best_insertion(instance.arrays, line, scan, 1, 2, False)
    assert scan["change"][2:9].tolist() == true(insertion(1, 2, False, place) for place in range(2, 9))
    best_swap(instance.arrays, line, scan, 1)
    assert scan["change"][3:9].tolist() == true(swap(1, place) for place in range(3, 9))


def test_under_further_rules_the_next_best_place_is_tried():
    instance = awkward_instance(0, 4).changed(release_date=[1] * 4)
    line, scan = make_timeline(instance), make_scan()
    scan["change"][:5] = [-2, 0, -9, 4, -5]
    scan["high"] = len(instance)
    assert [next_best(instance.arrays, line, scan, tried) for tried in (2, 4, 0)] == [4, 0, NOWHERE]


def test_a_distant_move_is_one_that_costs_little():
    free = 7  # the one job that may end at any time
    due, rates = np.arange(1, 41), np.arange(40) != free
    instance = Instance([1] * 40, due, due, 9 * rates, 9 * rates)
    line, stream = make_timeline(instance), np.ones(1, np.uint64)
    jobs_of(line)[:] = range(40)
    retime(instance.arrays, line, 1)
    assert sum(distant_move(line, stream)[1] == free + 1 for _ in range(400)) > 40  # 10 by chance


@pytest.mark.parametrize("regular", [True, False])
def test_costing_reads_neither_the_jobs_long_before_a_move_nor_those_after_one_that_fails(regular):
    due = 10 * np.arange(1, 101)
    instance = Instance([10] * 100, due, due, [1 - regular] * 100, [1] * 100)
    line, move = make_timeline(instance), swap(50, 55)
    assert line["regular"] == regular
    jobs_of(line)[:] = range(100)
    cost, trial = retime(instance.arrays, line, 1), after(line, move)
    true = whole_cost(instance, line, trial)
    trial[:40] = trial[60:] = 0
    assert cost < trial_cost(instance.arrays, line, trial, move.first, move.stop, cost + 1) <= true


def test_rows_of_setups_are_kept_until_they_are_forgotten():
    instance, scan = awkward_instance(1, 9).changed(setup=np.arange(81).reshape(9, 9)), make_scan()
    line, _ = timed(instance, 1)

    def estimates(of):
        best_swap(of.arrays, line, scan, 4)
        return scan["change"][:10].tolist()

    first, other = estimates(instance), instance.changed(setup=None)
    assert estimates(other) == first
    forget_rows(scan)
    assert estimates(other) != first


def test_waiting_for_a_release_is_charged_to_the_jobs_that_follow():
    def to_the_front(release):
        instance = Instance([1] * 8, [0] * 8, [0] * 8, [0] * 8, [1] * 8, release_date=[0] * 7 + [release])
        line, scan = make_timeline(instance), make_scan()
        jobs_of(line)[:] = range(8)
        retime(instance.arrays, line, 1)
        best_insertion(instance.arrays, line, scan, 8, 9, False)
        return scan["change"][0]

    assert to_the_front(5) - to_the_front(1) == 7 * 4


@pytest.mark.parametrize("step", [1, -1])
def test_the_bridged_block_is_the_one_whose_removal_saves_most_setup(step):
    n, zeros = 14, np.zeros(14, int)
    setup = np.random.default_rng(0).integers(0, 10**6, (n + 1, n))
    instance = Instance(1 + zeros, zeros, zeros, zeros, zeros, setup[:n], setup[n])
    line, _ = timed(instance, 1)
    jobs = [n, *jobs_of(line)]

    def saved(position, length):
        first = position if step > 0 else position - length + 1
        before, head, tail, following = (jobs[first + k] for k in (-1, 0, length - 1, length))
        return setup[before, head] + setup[tail, following] - setup[before, following]

    for position in range(1, n):
        lengths = [k for k in (2, 4, 6, 8) if k <= (n - position if step > 0 else position)]
        expected = max(lengths, key=lambda length: saved(position, length), default=0)
        assert best_bridged(instance.arrays, line, make_scan(), position, step, 2, 8) == expected
