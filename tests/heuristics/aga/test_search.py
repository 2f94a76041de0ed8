"""The moves, the screening bound, the descent and path relinking, against plain twins."""

import itertools

import numpy as np
import pytest

from heuristics.aga.local_search import (
    COST,
    TRIES,
    begin_descent,
    begin_path,
    continue_descent,
    continue_path,
    make_descent,
)
from heuristics.aga.moves import (
    RELOCATE,
    SWAP,
    apply,
    describe,
    fill_duals,
    link_free,
    lower_bound,
    make_duals,
    make_links,
)
from heuristics.stream import make_stream, two_below
from instances import generate
from psumaa import Instance
from psumaa.timing import NO_CUTOFF, Penalties, make_scratch, sequence_cost
from tests.naive import awkward_instance, cost_by_time_steps


def cost_of(instance, sequence):
    return sequence_cost(instance.arrays, np.array(sequence), make_scratch(len(instance)), NO_CUTOFF)


def plain_move(kind, sequence, held, one, other):
    """Swap or relocate among the jobs that are not held; `one` and `other` count those jobs."""
    jobs = [job for job, fixed in zip(sequence, held, strict=True) if not fixed]
    if kind == SWAP:
        jobs[one], jobs[other] = jobs[other], jobs[one]
    else:
        jobs.insert(other, jobs.pop(one))
    return [job if fixed else jobs.pop(0) for job, fixed in zip(sequence, held, strict=True)]


def plain_descent(instance, sequence, held, limit, stream):
    free, cost, failures = held.count(0), cost_of(instance, sequence), 0
    while free > 1 and cost > 0 and failures < 2 * limit:
        moved = plain_move(SWAP if failures < limit else RELOCATE, sequence, held, *two_below(stream, free))
        failures += 1
        if cost_of(instance, moved) < cost:
            sequence, cost, failures = moved, cost_of(instance, moved), 0
    return cost, sequence


def plain_path(instance, current, guide, steps, limit, stream):
    held, visited = [0] * len(guide), []
    while len(visited) < steps and current != guide and all(cost for cost, _ in visited):
        outcomes = []
        for position, job in enumerate(guide):
            if current[position] != job:
                placed = plain_move(SWAP, current, [0] * len(guide), position, current.index(job))
                holding = [*held[:position], 1, *held[position + 1 :]]
                outcomes.append((*plain_descent(instance, placed, holding, limit, stream), holding))
        cost, current, held = min(outcomes, key=lambda outcome: outcome[0])
        visited.append((cost, current))
    return min(visited, key=lambda step: step[0])


def case(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 10))
    instance = awkward_instance(seed, size) if seed % 4 else generate("gomes-jr", size, seed, seed // 4)
    return instance, rng.permutation(size), (rng.random(size) < rng.choice([0, 0.3])).astype(np.int64)


def finish(proceed, descent, tries):
    descent.state[TRIES] = tries
    while not proceed():
        descent.state[TRIES] = tries


def test_every_move_equals_its_twin_and_costs_at_least_its_bound():
    exact = 0
    for seed in range(600):
        instance, sequence, held = case(seed)
        size = len(instance)
        (free, links), duals, moved = make_links(size), make_duals(size), np.zeros(size, np.int64)
        cost = fill_duals(instance.arrays, sequence, make_scratch(size), duals)
        assert cost == cost_by_time_steps(instance, sequence)
        pairs = itertools.permutations(range(link_free(held, free, links)), 2)
        for (one, other), kind in itertools.product(pairs, (SWAP, RELOCATE)):
            move = describe(kind, free[one], free[other], links)
            apply(move, links, sequence, moved)
            assert moved.tolist() == plain_move(kind, sequence.tolist(), held, one, other)
            slack = cost_of(instance, moved) - lower_bound(instance.arrays, sequence, duals, links, move)
            assert slack >= 0
            exact += slack == 0
    assert exact > 1000


@pytest.mark.parametrize("tries", [2, 10**6])
def test_the_descent_takes_the_same_course_as_its_twin(tries):
    for seed in range(150):
        instance, sequence, held = case(seed)
        descent = make_descent(len(instance), 15, make_stream(seed), Penalties(0, 0))
        descent.sequence[:], descent.held[:] = sequence, held
        begin_descent(instance.arrays, descent)
        finish(lambda: continue_descent(instance.arrays, descent), descent, tries)  # noqa: B023
        expected = plain_descent(instance, sequence.tolist(), held.tolist(), 15, make_stream(seed))
        assert (descent.state[COST], descent.sequence.tolist()) == expected


@pytest.mark.parametrize(("tries", "limit"), [(2, 0), (3, 4), (10**6, 4)])
def test_path_relinking_takes_the_same_course_as_its_twin(tries, limit):
    for seed in range(60):
        instance, base, _ = case(seed)
        guide, steps = np.roll(base, 1 + seed % (len(base) - 1)), 1 + seed % len(base)
        descent = make_descent(len(base), limit, make_stream(seed), Penalties(0, 0))
        path = begin_path(base, guide, steps)
        finish(lambda: continue_path(instance.arrays, descent, path), descent, tries)  # noqa: B023
        expected = plain_path(instance, base.tolist(), guide.tolist(), steps, limit, make_stream(seed))
        assert (path.state[COST], path.best.tolist()) == expected


def test_the_descent_times_no_move_that_the_bound_rules_out():
    zeros = [0] * 9
    instance = Instance(range(1, 10), zeros, zeros, zeros, [2] * 9)
    descent = make_descent(9, 50, make_stream(0), Penalties(0, 0))
    descent.sequence[:] = range(9)  # optimal, and with all jobs tardy the bound is exact
    begin_descent(instance.arrays, descent)
    finish(lambda: continue_descent(instance.arrays, descent), descent, 10**6)
    assert not descent.moved.any()


def test_the_bound_of_a_swap_visits_neither_the_jobs_in_between_nor_those_before():
    zeros, sequence = [0] * 9, np.arange(9)
    instance, duals, (_, links) = (
        Instance(range(1, 10), zeros, zeros, zeros, [2] * 9),
        make_duals(9),
        make_links(9),
    )
    fill_duals(instance.arrays, sequence, make_scratch(9), duals)
    sequence[1] = sequence[5] = 8
    bound = lower_bound(instance.arrays, sequence, duals, 0 * links, describe(SWAP, 3, 7, links))
    assert bound == cost_of(instance, [0, 1, 2, 7, 4, 5, 6, 3, 8])
