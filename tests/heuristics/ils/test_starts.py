from itertools import islice

import numpy as np

from heuristics.constraints import target_ends
from heuristics.ils.starts import Population, cross, first_start, noisy_starts
from psumaa import Instance


def costs(population):
    return [member.cost for member in population.members]


def test_crossover_keeps_a_segment_and_the_other_order():
    assert cross(np.arange(6), np.array([3, 5, 0, 2, 4, 1]), 2, 4).tolist() == [5, 0, 2, 3, 4, 1]


def test_the_cheapest_are_kept_and_their_children_are_permutations():
    rng, population = np.random.default_rng(0), Population(3)
    for cost in (5, 2, 9, 7, 3):
        population.offer(cost, rng.permutation(50))
    assert (costs(population), population.stalled) == ([2, 3, 5], 3)
    children = {tuple(population.child(rng)) for _ in range(50)}
    assert len(children) > 40
    assert all(sorted(child) == list(range(50)) for child in children)


def test_of_two_alike_only_the_cheaper_stays():
    population = Population(3)
    population.offer(5, np.arange(50))
    population.offer(6, np.roll(np.arange(50), 1))
    assert costs(population) == [5]
    population.offer(4, np.roll(np.arange(50), 2))
    assert costs(population) == [4]


def test_the_first_start_gathers_families_that_the_due_date_order_would_mix():
    family = np.arange(20) % 2
    instance = Instance([2] * 20, range(20), range(20), [0] * 20, [1] * 20, 50 * (family[:, None] != family))
    assert np.count_nonzero(np.diff(family[first_start(instance, np.random.default_rng(0))])) == 1


def test_noisy_starts_vary_around_the_due_date_order_and_keep_to_hard_windows():
    due, ones, rng = np.arange(1, 31), [1] * 30, np.random.default_rng(0)
    instance = Instance(ones, due, due, ones, ones)
    starts = np.array(list(islice(noisy_starts(instance, rng), 20)))
    assert len(np.unique(starts, axis=0)) == 20
    assert abs(starts - np.arange(30)).mean() < 5  # 10 in a random order
    reversed_slots = instance.changed(release_date=due[::-1] - 1, deadline=due[::-1])
    assert next(noisy_starts(reversed_slots, rng)).tolist() == list(range(29, -1, -1))


def test_a_job_aims_at_its_due_date_within_its_window_or_else_at_its_deadline():
    due, rates = [5] * 4, [1, 1, 1, 0]
    instance = Instance([1] * 4, due, due, rates, rates, release_date=[0, 7, 0, 0], deadline=[9, 9, 3, 9])
    assert target_ends(instance, instance.due_end).tolist() == [5, 8, 3, 9]
