"""Individuals with their costs; roulette selection, breeding, mutation and survival."""

from typing import NamedTuple

import numpy as np

from heuristics.aga.construction import Floats
from heuristics.aga.crossover import cross
from heuristics.aga.moves import apply, describe
from heuristics.pricing import Prices, priced_cost
from heuristics.stream import Stream, below, two_below, uniform
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import NO_CUTOFF


class Population(NamedTuple):
    """A sequence a row, and its cost."""

    sequences: Ints
    costs: Ints


def join(*groups: Population) -> Population:
    sequences, costs = [group[0] for group in groups], [group[1] for group in groups]
    return Population(np.concatenate(sequences), np.concatenate(costs))


def fittest(population: Population, count: int) -> Population:
    """Up to `count` individuals, cheapest first. One of each cost is kept, so clones cannot take over."""
    order = population.costs.argsort(kind="stable")
    order = order[: _drop_ties(population.costs, order, count)]
    return Population(population.sequences.take(order, axis=0), population.costs[order])


@kernel
def _drop_ties(costs: Ints, order: Ints, most: int) -> int:
    kept = 1
    for row in order[1:]:
        if kept < most and costs[row] > costs[order[kept - 1]]:
            order[kept] = row
            kept += 1
    return kept


@kernel
def fill_costs(
    arrays: Arrays, prices: Prices, sequences: Ints, start: int, stop: int, scratch: Ints, costs: Ints
) -> tuple[int, int]:
    """Cost the rows from `start` to `stop`. Returns the first of the cheapest, and its cost."""
    best = start
    for row in range(start, stop):
        costs[row] = priced_cost(arrays, prices, sequences[row], scratch, NO_CUTOFF)
        best = row if costs[row] < costs[best] else best
    return best, costs[best]


def breed(parents: Population, trials: int, rate: float, odds: Floats, stream: Stream) -> tuple[Ints, Ints]:
    """Each trial gives a child with probability `rate`. Returns the children and their operators.

    Both parents are drawn by roulette with fitness 1 / cost, and the operator by its `odds`.
    """
    size = parents.sequences.shape[1]
    children, operators = np.empty((trials, size), np.int64), np.empty(trials, np.int64)
    wheels = (1 / parents.costs).cumsum(), odds.cumsum()
    count = _breed(parents.sequences, *wheels, rate, stream, np.empty(size, np.int64), children, operators)
    return children[:count], operators[:count]


@kernel
def _breed(
    parents: Ints,
    parent_wheel: Floats,
    operator_wheel: Floats,
    rate: float,
    stream: Stream,
    marks: Ints,
    children: Ints,
    operators: Ints,
) -> int:
    count = 0
    for _ in range(len(children)):
        if uniform(stream) < rate:
            first, second = parents[spin(parent_wheel, stream)], parents[spin(parent_wheel, stream)]
            operators[count] = spin(operator_wheel, stream)
            cross(operators[count], first, second, children[count], marks, stream)
            count += 1
    return count


@inline_kernel
def spin(wheel: Floats, stream: Stream) -> int:
    """Draw an index with a chance in proportion to its weight; `wheel` holds the running sums."""
    ball = uniform(stream) * wheel[-1]
    low, span = 0, len(wheel)
    while span > 1:
        half = span // 2
        low += half * (wheel[np.uint64(low + half - 1)] <= ball)
        span -= half
    return low


@kernel
def fill_mutants(sequences: Ints, kind: int, links: Ints, stream: Stream, mutants: Ints) -> None:
    """Each mutant is one of `sequences`, drawn at random, after one random move of this kind."""
    for row in range(len(mutants)):
        original = sequences[below(stream, len(sequences))]
        origin, target = two_below(stream, len(original))
        apply(describe(kind, origin, target, links), links, original, mutants[row])
