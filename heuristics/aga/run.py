"""The steps of one run. Each works in short batches, keeps the best individual, and heeds the clock."""

import math
from collections.abc import Callable

import numpy as np

from heuristics.aga.construction import Floats, construct, dispatch_rules
from heuristics.aga.descent import COST, TRIES, begin_descent, continue_descent, make_descent
from heuristics.aga.moves import RELOCATE, SWAP, make_links
from heuristics.aga.parameters import Parameters
from heuristics.aga.population import Population, breed, fill_costs, fill_mutants, fittest, join
from heuristics.aga.relinking import BEST_COST, begin_path, continue_path
from heuristics.stream import make_stream
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance, Ints
from psumaa.timing import NO_CUTOFF, make_scratch

_BATCH_WORK = 10**8  # timing a sequence takes n^2 / 2 steps at worst, so a batch stays under 0.1 s


class Finished(Exception):
    """The time is up, or nothing can be better than the best."""


class Run:
    """One run's random stream, working memory and best individual. The batches never change its course."""

    def __init__(
        self, instance: Instance, seed: int, parameters: Parameters, clock: Clock, progress: Progress | None
    ) -> None:
        self.size = size = len(instance)
        self.best = np.arange(size, dtype=np.int64)
        self.best_cost = NO_CUTOFF
        self.trace: list[tuple[float, int]] = []
        self._instance, self._arrays, self._parameters = instance, instance.arrays, parameters
        self._clock, self._progress = clock, progress
        self._batch = max(2, min(_BATCH_WORK // size**2, 100_000))
        self._stream = make_stream(seed)
        self._scratch = make_scratch(size)
        self._descent = make_descent(size, parameters.failure_limit(size), self._stream)
        _, self._links = make_links(size)

    def initial_population(self) -> Population:
        """The best of the GRASP constructions under all five dispatch rules."""
        gamma, total = self._parameters.gamma, self._parameters.constructions
        population = Population(np.empty((0, self.size), np.int64), np.empty(0, np.int64))
        for key in dispatch_rules(self._instance).values():
            for done in range(0, total, self._batch):
                built = self._evaluate(construct(key, gamma, min(self._batch, total - done), self._stream))
                population = fittest(join(population, built), self._parameters.population)
        return population

    def offspring(self, parents: Population, odds: Floats) -> tuple[Population, Ints]:
        """One generation's children, and the operator that made each."""
        trials, rate = self._parameters.population, float(self._parameters.crossover_rate)
        children, operators = breed(parents, trials, rate, odds, self._stream)
        return self._evaluate(children), operators

    def survivors(self, pool: Population) -> Population:
        """The fittest, who always include the best, and mutants of individuals drawn at random."""
        total = self._parameters.population
        count = min(round(self._parameters.mutation_rate * total), total - 1)
        mutants = np.empty((count, self.size), np.int64)
        kind = SWAP if self._parameters.mutation == "swap" else RELOCATE
        fill_mutants(pool.sequences, kind, self._links, self._stream, mutants)
        return join(fittest(pool, total - count), self._evaluate(mutants))

    def descend(self, start: Ints) -> Population:
        """The one individual that random descent reaches."""
        descent = self._descent
        descent.sequence[:], descent.held[:] = start, False
        begin_descent(self._arrays, descent)
        return self._finish(
            lambda: continue_descent(self._arrays, descent), descent.sequence, descent.state, COST
        )

    def relink(self, guide: Ints) -> list[Population]:
        """The best individual on the path from the best so far toward `guide`, if there is a path."""
        steps = math.ceil(self._parameters.relink_share * self.size)
        if steps == 0 or (self.best == guide).all():
            return []
        self._descent.held[:] = False
        path = begin_path(self.best, guide, steps)
        return [
            self._finish(
                lambda: continue_path(self._arrays, self._descent, path), path.best, path.state, BEST_COST
            )
        ]

    def _finish(self, proceed: Callable[[], bool], sequence: Ints, state: Ints, cost: int) -> Population:
        """Go on with a search that keeps its result in `sequence`, and the cost of it in `state[cost]`."""
        done = False
        while not done:
            self._descent.state[TRIES] = self._batch
            done = proceed()
            self._note(sequence, int(state[cost]))
        return Population(sequence[np.newaxis].copy(), state[[cost]])

    def _evaluate(self, sequences: Ints) -> Population:
        costs = np.empty(len(sequences), np.int64)
        for start in range(0, len(costs), self._batch):
            rows = slice(start, start + self._batch)
            fill_costs(self._arrays, sequences[rows], self._scratch, costs[rows])
            best = start + costs[rows].argmin()
            self._note(sequences[best], int(costs[best]))
        return Population(sequences, costs)

    def _note(self, sequence: Ints, cost: int) -> None:
        if cost < self.best_cost:
            self.best, self.best_cost = sequence.copy(), cost
            self.trace.append((self._clock.elapsed(), cost))
            if self._progress is not None:
                self._progress(cost, None)
        if self.best_cost == 0 or self.size == 1 or self._clock.expired():
            raise Finished
