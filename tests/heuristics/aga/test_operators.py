from collections import Counter

import numpy as np
import pytest

from heuristics.aga import crossover
from heuristics.aga.moves import RELOCATE, SWAP, make_links
from heuristics.aga.population import (
    Population,
    Scores,
    breed,
    construct,
    dispatch_rules,
    fill_mutants,
    fittest,
    spin,
)
from heuristics.stream import make_stream, two_below
from psumaa import Instance


def child_of(operator, first, second, *cuts):
    child, marks = np.full((2, len(first)), -1)
    operator(np.array(first), np.array(second), child, marks, *cuts)
    return child.tolist()


def keep_positions(first, second, kept):
    rest = (job for job in second if first.index(job) not in kept)
    return [job if position in kept else next(rest) for position, job in enumerate(first)]


def parent_pairs():
    rng = np.random.default_rng(0)
    for _ in range(300):
        size = int(rng.integers(2, 10))
        yield rng.permutation(size).tolist(), rng.permutation(size).tolist(), int(rng.integers(1, size))


def test_one_point_takes_a_prefix_and_the_other_parents_order():
    for first, second, cut in parent_pairs():
        expected = first[:cut] + [job for job in second if job not in first[:cut]]
        assert child_of(crossover.one_point, first, second, cut) == expected


def test_similar_job_also_keeps_shared_positions():
    for first, second, cut in parent_pairs():
        kept = {k for k in range(len(first)) if k < cut or first[k] == second[k]}
        assert child_of(crossover.similar_job, first, second, cut) == keep_positions(first, second, kept)


def test_relative_order_takes_positions_from_one_parent_and_order_from_the_other():
    for first, second, cut in parent_pairs():
        child = child_of(crossover.relative_order, first, second, cut)
        for jobs in (first[:cut], first[cut:]):
            assert [job in jobs for job in child] == [job in jobs for job in second]
            assert [job for job in child if job in jobs] == jobs


def test_uniform_order_draws_every_mask_equally_often():
    first, second, stream = [0, 1, 2, 3], [2, 0, 3, 1], make_stream(1)
    masks = [{k for k in range(4) if bits >> k & 1} for bits in range(16)]
    expected = Counter(tuple(keep_positions(first, second, kept)) for kept in masks)
    seen = Counter(tuple(child_of(crossover.uniform_order, first, second, stream)) for _ in range(4000))
    assert {child: count / 4000 for child, count in seen.items()} == pytest.approx(
        {child: count / 16 for child, count in expected.items()}, abs=0.025
    )


def test_partially_mapped_equals_swapping_the_middle_into_the_second_parent():
    for first, second, stop in parent_pairs():
        for start in range(stop):
            expected = second.copy()
            for position in range(start, stop + 1):
                other = expected.index(first[position])
                expected[position], expected[other] = expected[other], expected[position]
            assert child_of(crossover.partially_mapped, first, second, start, stop + 1) == expected


@pytest.mark.parametrize("name", crossover.OPERATORS)
def test_each_name_gives_the_permutations_of_its_own_operator(name):
    first, second, stream = [0, 1, 2, 3, 4, 5], [5, 3, 2, 0, 1, 4], make_stream(2)
    cuts = [(cut,) for cut in range(1, 6)]
    operator, arguments = {
        "OX": (crossover.one_point, cuts),
        "SJOX": (crossover.similar_job, cuts),
        "RRX": (crossover.relative_order, cuts),
        "BOUX": (crossover.uniform_order, [(stream,)] * 1000),
        "PMX": (crossover.partially_mapped, [(a, b) for b in range(7) for a in range(b)]),
    }[name]
    index = crossover.OPERATORS.index(name)
    seen = {
        tuple(child_of(lambda *a: crossover.cross(index, *a), first, second, stream)) for _ in range(1000)
    }
    assert seen == {tuple(child_of(operator, first, second, *given)) for given in arguments}
    assert all(sorted(child) == first for child in seen)


def test_greedy_construction_follows_each_dispatch_rule():
    instance = Instance([4, 9, 2, 6], [30, 10, 20, 40], [50] * 4, [1] * 4, [1, 9, 0, 3])
    rules = dispatch_rules(instance)
    assert {name: construct(key, 0, 1, make_stream(0))[0].tolist() for name, key in rules.items()} == {
        "EDD": [1, 2, 0, 3],
        "TDD": [3, 0, 2, 1],
        "SPT": [2, 0, 3, 1],
        "WSPT": [1, 3, 0, 2],
        "LPT": [1, 3, 0, 2],
    }


@pytest.mark.parametrize("gamma", [0, 0.2, 0.5, 1])
def test_construction_draws_from_all_of_the_restricted_list_and_no_more(gamma):
    key = np.array([7.0, 0, 3, 3, 20])

    def completions(left):
        if not left:
            return {()}
        least, most = key[list(left)].min(), key[list(left)].max()
        listed = [job for job in left if key[job] <= least + gamma * (most - least)]
        return {(job, *rest) for job in listed for rest in completions(left - {job})}

    built = construct(key, gamma, 3000, make_stream(3))
    assert set(map(tuple, built.tolist())) == completions(set(range(5)))


def test_the_wheel_and_pairs_are_fair():
    stream, weights = make_stream(4), np.array([1.0, 0, 3, 4, 2])
    draws = [spin(weights.cumsum(), stream) for _ in range(10_000)]
    assert np.bincount(draws) / 10_000 == pytest.approx(weights / 10, abs=0.02)
    pairs = Counter(two_below(stream, 3) for _ in range(6000))
    assert pairs == pytest.approx({(a, b): 1000 for a in range(3) for b in range(3) if a != b}, rel=0.12)


def test_breeding_follows_the_rate_the_probabilities_and_the_fitness():
    parents = Population(np.array([[0, 1], [1, 0]]), np.array([10, 30]))
    children, operators = breed(parents, 10_000, 0.8, np.array([0.75, 0.25, 0, 0, 0]), make_stream(5))
    assert len(children) == pytest.approx(8000, rel=0.03)
    assert np.bincount(operators) / len(children) == pytest.approx([0.75, 0.25], abs=0.02)
    assert (children[:, 0] == 0).mean() == pytest.approx(0.75, abs=0.02)  # both copy the first parent here


@pytest.mark.parametrize(("kind", "neighbours"), [(SWAP, 10), (RELOCATE, 16)])
def test_mutants_are_the_whole_neighbourhood(kind, neighbours):
    mutants = np.zeros((500, 5), np.int64)
    fill_mutants(np.arange(5)[np.newaxis], kind, make_links(5)[1], make_stream(6), mutants)
    assert len(set(map(tuple, mutants.tolist()))) == neighbours
    assert (np.sort(mutants) == np.arange(5)).all()


def test_the_fittest_have_one_individual_a_cost():
    kept = fittest(Population(np.arange(6)[:, np.newaxis], np.array([5, 3, 3, 9, 1, 5])), 3)
    assert (kept.sequences.ravel().tolist(), kept.costs.tolist()) == ([4, 1, 0], [1, 3, 5])


def test_probabilities_follow_the_papers_formula():
    scores = Scores(1)
    scores.add(Population(np.array([[0], [1], [2]]), np.array([30, 10, 40])), np.array([0, 0, 1]))
    scores.add(Population(np.array([[3], [4], [5]]), np.array([80, 20, 10])), np.array([1, 2, 4]))
    quality = 7 / np.array([20, 60, 20, 1, 10])  # f(s*) / A_i, and A_i = 1 for an operator with no child
    assert scores.probabilities(np.ones(5, bool)) == pytest.approx(quality / quality.sum())
    assert scores.best_children().ravel().tolist() == [1, 2, 4, 5]
