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
from heuristics.pricing import make_points, make_tariff
from heuristics.stream import make_stream
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance, Ints
from psumaa.timing import INFEASIBLE, NO_CUTOFF, sequence_cost

_BATCH_WORK = 10**8  # timing a sequence takes n^2 / 2 steps at worst, so a batch stays under 0.1 s
_RISE, _FALL = 4, 2  # the factors by which the price of infeasibility changes


class Finished(Exception):
    """The time is up, or nothing can be better than the best."""


class Run:
    """One run's random stream, working memory and best individual. The batches never change its course.

    Costs are priced, and `best` leads by them. `found` is the cheapest feasible sequence, or None.
    """

    def __init__(
        self, instance: Instance, seed: int, parameters: Parameters, clock: Clock, progress: Progress | None
    ) -> None:
        self.size = size = len(instance)
        self.best = np.arange(size, dtype=np.int64)
        self.best_cost = NO_CUTOFF
        self.found: Ints | None = None
        self.found_cost = INFEASIBLE
        self.trace: list[tuple[float, int]] = []
        self._instance, self._arrays, self._parameters = instance, instance.arrays, parameters
        self._clock, self._progress = clock, progress
        self._batch = max(2, min(_BATCH_WORK // size**2, 100_000))
        self._stream = make_stream(seed)
        self._scratch = make_points(size)
        self._wide, self._tariff = bool(instance.extensions), make_tariff(instance)
        self._prices = self._tariff.at(self._tariff.opening)
        self._descent = make_descent(size, parameters.failure_limit(size), self._stream, self._prices)
        _, self._links = make_links(size)

    def initial_population(self, *given: Ints) -> Population:
        """The best of any given sequences and the GRASP constructions under all five dispatch rules."""
        gamma, total = self._parameters.gamma, self._parameters.constructions
        population = self._evaluate(np.array(given, np.int64).reshape(-1, self.size))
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

    def repriced(self, population: Population) -> Population:
        """Raise the price of infeasibility if the best is infeasible, or else ease it toward the opening."""
        price, tariff = self._prices.overdue, self._tariff
        if self.best_cost < self.found_cost:
            price = min(price * _RISE, tariff.highest)
        else:
            price = max(price // _FALL, tariff.opening)
        if price == self._prices.overdue:
            return population
        self._prices, self.best_cost = tariff.at(price), NO_CUTOFF
        self._descent = self._descent._replace(prices=self._prices)
        known = [] if self.found is None else [self.found]
        return self._evaluate(np.vstack([population.sequences, *known]))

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
        return Population(sequence[np.newaxis].copy(), state[cost : cost + 1].copy())

    def _evaluate(self, sequences: Ints) -> Population:
        costs = np.empty(len(sequences), np.int64)
        for start in range(0, len(costs), self._batch):
            stop = min(start + self._batch, len(costs))
            best, cost = fill_costs(self._arrays, self._prices, sequences, start, stop, self._scratch, costs)
            if self._wide:
                for row in start + np.flatnonzero(costs[start:stop] < self.found_cost):
                    self._keep_if_feasible(sequences[row], int(costs[row]))
            self._note(sequences[best], cost)
        return Population(sequences, costs)

    def _note(self, sequence: Ints, cost: int) -> None:
        if cost < self.best_cost:
            self.best, self.best_cost = sequence.copy(), cost
        if cost < self.found_cost:
            self._keep_if_feasible(sequence, cost)
        if self.found_cost == 0 or self.size == 1 or self._clock.expired():
            raise Finished

    def _keep_if_feasible(self, sequence: Ints, cost: int) -> None:
        """A priced cost is never above the true one. NO_CUTOFF marks a path that has no sequence yet."""
        if self._wide and cost < min(self.found_cost, NO_CUTOFF):
            cost = sequence_cost(self._arrays, sequence, self._scratch, NO_CUTOFF)
        if cost < min(self.found_cost, NO_CUTOFF):
            self.found, self.found_cost = sequence.copy(), cost
            self.trace.append((self._clock.elapsed(), cost))
            if self._progress is not None:
                self._progress(cost, None)
