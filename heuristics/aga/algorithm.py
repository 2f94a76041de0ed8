"""The main loop (paper, figure 2) and its steps. Each works in short batches, and heeds the clock."""

import inspect
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from heuristics.aga.crossover import OPERATORS
from heuristics.aga.local_search import (
    COST,
    TRIES,
    begin_descent,
    begin_path,
    continue_descent,
    continue_path,
    make_descent,
)
from heuristics.aga.moves import RELOCATE, SWAP, make_links
from heuristics.aga.parameters import Parameters
from heuristics.aga.population import (
    Floats,
    Population,
    Scores,
    breed,
    construct,
    dispatch_rules,
    fill_costs,
    fill_mutants,
    fittest,
    join,
)
from heuristics.constraints import penalty_weights
from heuristics.incumbent import Incumbent
from heuristics.stream import make_stream
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance, Ints
from psumaa.methods import built_in
from psumaa.model import HARD_WINDOWS, PAIR_RULES
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.timing import NO_CUTOFF, make_scratch
from psumaa.warmup import WarmUp

_BATCH_WORK = 10**8  # timing a sequence takes n^2 / 2 steps at worst, so a batch stays under 0.1 s
_RISE, _FALL = 4, 2  # the factors by which the penalties change
_MOST_RECORDS = 201  # of the operators' probabilities; a longer run keeps every second one, and so on


class Finished(Exception):
    """The time is up, or nothing can be better than the best."""


class Run:
    """One run's random stream, working memory and best individual. The batches never change its course.

    Costs include penalties, so `best` may be infeasible. The `incumbent` never is.
    """

    def __init__(
        self, instance: Instance, seed: int, parameters: Parameters, clock: Clock, progress: Progress | None
    ) -> None:
        self.size = size = len(instance)
        self.best, self.best_cost = np.arange(size, dtype=np.int64), NO_CUTOFF
        self.incumbent = Incumbent(instance, progress)
        self._instance, self._arrays, self._parameters = instance, instance.arrays, parameters
        self._clock, self._stream, self._scratch = clock, make_stream(seed), make_scratch(size)
        self._batch = max(2, min(_BATCH_WORK // size**2, 100_000))
        self._weights = penalty_weights(instance)
        self._penalties = self._weights.penalties(self._weights.initial)
        self._descent = make_descent(size, parameters.failure_limit(size), self._stream, self._penalties)
        _, self._links = make_links(size)

    def evolve(self, given: list[Ints]) -> Iterator[tuple[int, Floats]]:
        """Yield the generation and the operators' probabilities, at the start and at each update."""
        parameters, scores = self._parameters, Scores(self.size)
        in_use = np.array(parameters.crossovers_in_use())
        probabilities = in_use / in_use.sum()
        yield 0, probabilities
        population = self.initial_population(*given)
        trials, rate = parameters.population, float(parameters.crossover_rate)
        for generation in range(1, parameters.generations + 1):
            sequences, operators = breed(population, trials, rate, probabilities, self._stream)
            children = self._evaluate(sequences)
            scores.add(children, operators)
            population = self.survivors(join(population, children))
            if generation % parameters.interval == 0:
                if parameters.adaptive:
                    probabilities = scores.probabilities(in_use)
                yield generation, probabilities
                refined = [self.descend(child) for child in scores.best_children()]
                relinked = [found for guide in refined for found in self.relink(guide.sequences[0])]
                population = self.adapt_penalties(join(population, *refined, *relinked))
                scores = Scores(self.size)

    def initial_population(self, *given: Ints) -> Population:
        """The best of any given sequences and the GRASP constructions under all five dispatch rules."""
        gamma, total = self._parameters.gamma, self._parameters.constructions
        population = self._evaluate(np.array(given, np.int64).reshape(-1, self.size))
        for key in dispatch_rules(self._instance).values():
            for done in range(0, total, self._batch):
                built = self._evaluate(construct(key, gamma, min(self._batch, total - done), self._stream))
                population = fittest(join(population, built), self._parameters.population)
        return population

    def survivors(self, pool: Population) -> Population:
        """The fittest, who always include the best, and mutants of individuals drawn at random."""
        total = self._parameters.population
        count = min(round(self._parameters.mutation_rate * total), total - 1)
        mutants = np.empty((count, self.size), np.int64)
        kind = SWAP if self._parameters.mutation == "swap" else RELOCATE
        fill_mutants(pool.sequences, kind, self._links, self._stream, mutants)
        return join(fittest(pool, total - count), self._evaluate(mutants))

    def adapt_penalties(self, population: Population) -> Population:
        """Raise the penalties if the best is infeasible, or else ease them toward the initial ones."""
        weight, weights = self._penalties.overdue, self._weights
        if self.best_cost < self.incumbent.cost:
            weight = min(weight * _RISE, weights.highest)
        else:
            weight = max(weight // _FALL, weights.initial)
        if weight == self._penalties.overdue:
            return population
        self._penalties, self.best_cost = weights.penalties(weight), NO_CUTOFF
        self._descent = self._descent._replace(penalties=self._penalties)
        known = [] if self.incumbent.sequence is None else [self.incumbent.sequence]
        return self._evaluate(np.vstack([population.sequences, *known]))

    def descend(self, start: Ints) -> Population:
        """The one individual that random descent reaches."""
        descent = self._descent
        descent.sequence[:], descent.held[:] = start, False
        begin_descent(self._arrays, descent)
        return self._finish(partial(continue_descent, self._arrays, descent), descent.sequence, descent.state)

    def relink(self, guide: Ints) -> list[Population]:
        """The best individual on the path from the best so far toward `guide`, if there is a path."""
        steps = math.ceil(self._parameters.relink_share * self.size)
        if steps == 0 or (self.best == guide).all():
            return []
        self._descent.held[:] = False
        path = begin_path(self.best, guide, steps)
        return [
            self._finish(partial(continue_path, self._arrays, self._descent, path), path.best, path.state)
        ]

    def _finish(self, proceed: Callable[[], bool], sequence: Ints, state: Ints) -> Population:
        """Go on with a search that keeps its result in `sequence`, and the cost of it in `state[COST]`."""
        done = False
        while not done:
            self._descent.state[TRIES] = self._batch
            done = proceed()
            self._note(sequence, int(state[COST]))
        return Population(sequence[np.newaxis].copy(), state[COST : COST + 1].copy())

    def _evaluate(self, sequences: Ints) -> Population:
        costs = np.empty(len(sequences), np.int64)
        for start in range(0, len(costs), self._batch):
            stop = min(start + self._batch, len(costs))
            best, cost = fill_costs(
                self._arrays, self._penalties, sequences, start, stop, self._scratch, costs
            )
            if self._penalties.overdue:  # then the cheapest may be infeasible, and another not
                for row in start + np.flatnonzero(costs[start:stop] < self.incumbent.cost):
                    self.incumbent.consider(sequences[row], int(costs[row]))
            self._note(sequences[best], cost)
        return Population(sequences, costs)

    def _note(self, sequence: Ints, cost: int) -> None:
        if cost < self.best_cost:
            self.best, self.best_cost = sequence.copy(), cost
        self.incumbent.consider(sequence, cost)
        if self.incumbent.cost == 0 or self.size == 1 or self._clock.expired():
            raise Finished


def _warm_ups(instance: Instance) -> list[WarmUp]:
    return [partial(each, bool(instance.extensions)) for each in (_warm_descents, _warm_breeding)]


def _never_free(wide: bool) -> Instance:
    return Instance([1, 2, 3], [1, 1, 1], [1, 1, 1], [1, 1, 1], [1, 1, 1], release_date=[0, 0, int(wide)])


def _warm_descents(wide: bool) -> None:
    run = Run(_never_free(wide), 0, Parameters(), Clock(None), None)
    run.descend(run.best)
    run.relink(np.roll(run.best, 1))


def _warm_breeding(wide: bool) -> None:
    solve(_never_free(wide), generations=1)


@built_in("aga", HARD_WINDOWS | PAIR_RULES, _warm_ups)
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    progress: Progress | None = None,
    initial: Schedule | None = None,
    **parameters: Any,
) -> Result:
    """Run until the last generation, a cost of 0 or the time limit. Keywords are those of `Parameters`."""
    chosen = Parameters(**parameters)
    chosen.require_room(len(instance))
    given = [] if initial is None else [np.array(initial.sequence)]
    records: list[tuple[int, Floats]] = []
    stride = 1
    with Clock(time_limit) as clock, suppress(Finished):
        run = Run(instance, seed, chosen, clock, progress)
        for number, record in enumerate(run.evolve(given)):
            if number % stride == 0:
                records.append(record)
            if len(records) > _MOST_RECORDS:
                records, stride = records[::2], 2 * stride
    history = {
        "operators": list(OPERATORS),
        "generations": [generation for generation, _ in records],
        "values": [probabilities.tolist() for _, probabilities in records],
    }
    return run.incumbent.result("aga", clock, operator_probabilities=history)


# Name the keywords, so that help() shows them and a misspelt one is refused before any run starts.
*_NAMED, _ = inspect.signature(solve).parameters.values()
solve.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [*_NAMED, *inspect.signature(Parameters).parameters.values()]
)
