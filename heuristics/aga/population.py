"""The population: its construction, selection, breeding and mutation, and the crossovers' scores."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.aga.crossover import OPERATORS, cross
from heuristics.aga.moves import apply, copy, describe
from heuristics.constraints import target_ends
from heuristics.stream import Stream, below, two_below, uniform
from psumaa.arrays import at
from psumaa.instance import Arrays, Flags, Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import NO_CUTOFF, Penalties, penalised_cost

Floats = NDArray[np.float64]


class Population(NamedTuple):
    """A sequence a row, and its cost."""

    sequences: Ints
    costs: Ints


def join(*groups: Population) -> Population:
    sequences, costs = zip(*groups, strict=True)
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
    arrays: Arrays, penalties: Penalties, sequences: Ints, start: int, stop: int, scratch: Ints, costs: Ints
) -> tuple[int, int]:
    """Cost the rows from `start` to `stop`. Returns the first of the cheapest, and its cost."""
    best = start
    for row in range(start, stop):
        costs[row] = penalised_cost(arrays, penalties, sequences[row], scratch, NO_CUTOFF)
        best = row if costs[row] < costs[best] else best
    return best, costs[best]


# ---- GRASP construction (paper, section 5.3)


def dispatch_rules(instance: Instance) -> dict[str, Floats]:
    """Each rule's key g for every job; a lower key goes first.

    EDD is E, TDD is -E, SPT is p, WSPT is p / beta and LPT is -p. A beta of 0 counts as 1/2, which keeps
    the key finite. E is brought within the job's release date and deadline.
    """
    due = target_ends(instance, instance.due_start).astype(float)
    length = instance.processing_time.astype(float)
    weight = np.maximum(instance.tardiness_cost, 0.5)
    return {"EDD": due, "TDD": -due, "SPT": length, "WSPT": length / weight, "LPT": -length}


def construct(key: Floats, gamma: float, count: int, stream: Stream) -> Ints:
    """`count` sequences. Each next job is drawn from those left with g <= min g + gamma (max g - min g)."""
    sequences = np.tile(np.argsort(key, kind="stable"), (count, 1))
    _randomise(sequences, key, float(gamma), stream)
    return sequences


@kernel
def _randomise(sequences: Ints, key: Floats, gamma: float, stream: Stream) -> None:
    """The jobs left stay sorted by key, so the restricted candidate list is the slice [position, end)."""
    size = len(key)
    for row in range(len(sequences)):
        jobs = sequences[row]
        end = 0
        for position in range(size):
            least = key[jobs[position]]
            reach = gamma * (key[jobs[size - 1]] - least)
            while end < size and key[jobs[end]] - least <= reach:
                end += 1
            drawn = position + below(stream, end - position)
            job = jobs[drawn]
            for slot in range(drawn, position, -1):
                jobs[at(slot)] = jobs[at(slot - 1)]
            jobs[position] = job


# ---- Breeding and mutation


def breed(
    parents: Population, trials: int, rate: float, probabilities: Floats, stream: Stream
) -> tuple[Ints, Ints]:
    """Each trial gives a child with probability `rate`. Returns the children and their operators.

    Both parents are drawn by roulette with fitness 1 / cost, and the operator by its probability.
    """
    size = parents.sequences.shape[1]
    children, operators = np.empty((trials, size), np.int64), np.empty(trials, np.int64)
    wheels = (1 / parents.costs).cumsum(), probabilities.cumsum()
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
        low += half * (wheel[at(low + half - 1)] <= ball)
        span -= half
    return low


@kernel
def fill_mutants(sequences: Ints, kind: int, links: Ints, stream: Stream, mutants: Ints) -> None:
    """Each mutant is one of `sequences`, drawn at random, after one random move of this kind."""
    for row in range(len(mutants)):
        original = sequences[below(stream, len(sequences))]
        origin, target = two_below(stream, len(original))
        apply(describe(kind, origin, target, links), links, original, mutants[row])


# ---- Adaptation


class Scores:
    """For each operator: the number of its children, their total cost, and the best of them."""

    def __init__(self, size: int) -> None:
        self._counts = np.zeros(len(OPERATORS), np.int64)
        self._totals = np.zeros(len(OPERATORS))
        self._best = Population(np.zeros((len(OPERATORS), size), np.int64), np.zeros_like(self._counts))

    def add(self, children: Population, operators: Ints) -> None:
        _add_scores(*children, operators, self._counts, self._totals, *self._best)

    def probabilities(self, in_use: Flags) -> Floats:
        """p_i = q_i / sum of q, with q_i = f(s*) / A_i, where the best cost f(s*) cancels out.

        A_i is the mean cost of operator i's children, and 1 if it had none. One that is not in use gets 0.
        """
        quality = np.divide(self._counts, self._totals, out=in_use.astype(float), where=self._counts > 0)
        return quality / quality.sum()

    def best_children(self) -> Ints:
        """The best child of each operator that had any."""
        return self._best.sequences[self._counts > 0]


@kernel
def _add_scores(
    children: Ints, costs: Ints, operators: Ints, counts: Ints, totals: Floats, best: Ints, best_costs: Ints
) -> None:
    for row, operator in enumerate(operators):
        if counts[operator] == 0 or costs[row] < best_costs[operator]:
            copy(children[row], best[operator])
            best_costs[operator] = costs[row]
        counts[operator] += 1
        totals[operator] += costs[row]
