import numpy as np

from heuristics.ils.starts import Population, cross


def costs(population):
    return [member.cost for member in population.members]


def test_crossover_keeps_a_segment_and_the_other_order():
    assert cross(np.arange(6), np.array([3, 5, 0, 2, 4, 1]), 2, 4).tolist() == [5, 0, 2, 3, 4, 1]


def test_the_cheapest_are_kept_and_their_children_are_permutations():
    rng, population = np.random.default_rng(0), Population(3)
    for cost in (5, 2, 9, 7, 3):
        population.offer(cost, rng.permutation(50))
    assert (costs(population), population.stalled) == ([2, 3, 5], 3)
    for _ in range(50):
        assert sorted(population.child(rng)) == list(range(50))


def test_of_two_alike_only_the_cheaper_stays():
    population = Population(3)
    population.offer(5, np.arange(50))
    population.offer(6, np.roll(np.arange(50), 1))
    assert costs(population) == [5]
    population.offer(4, np.roll(np.arange(50), 2))
    assert costs(population) == [4]
