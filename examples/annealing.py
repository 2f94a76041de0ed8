"""A method in numba: simulated annealing over psumaa's compiled timing routine.

bench compare --sizes 8-20 --methods aga,examples/annealing.py:solve
"""

import time

import numba
import numpy as np

from psumaa.timing import INFEASIBLE, NO_CUTOFF, make_scratch, sequence_cost


@numba.njit
def relocate(sequence, source, target):
    step = 1 if target > source else -1
    for place in range(source, target, step):
        sequence[place], sequence[place + step] = sequence[place + step], sequence[place]


@numba.njit
def anneal(arrays, sequence, best, scratch, temperature, moves, rng):
    """Try moves at one temperature. Updates `best`, and returns its cost."""
    cost = sequence_cost(arrays, sequence, scratch, NO_CUTOFF)
    best_cost = sequence_cost(arrays, best, scratch, NO_CUTOFF)
    for _ in range(moves):
        source, target = int(rng.random() * len(sequence)), int(rng.random() * len(sequence))
        relocate(sequence, source, target)
        # The timing gives up once it is past the cutoff. From an order that cannot be run, any move is taken.
        cutoff = INFEASIBLE if cost == INFEASIBLE else cost + int(temperature * rng.exponential())
        new_cost = sequence_cost(arrays, sequence, scratch, cutoff)
        if new_cost > cutoff:
            relocate(sequence, target, source)
            continue
        cost = new_cost
        if cost < best_cost:
            best_cost = cost
            for place in range(len(sequence)):
                best[place] = sequence[place]
    return best_cost


def solve(instance, seed, time_limit, progress=None, stages=100):
    started = time.perf_counter()
    rng = np.random.default_rng(seed)
    size, scratch = len(instance), make_scratch(len(instance))
    sequence = np.argsort(instance.due_end, kind="stable")
    best = sequence.copy()
    hottest = 1 + instance.processing_time.mean() * instance.tardiness_cost.mean()
    for temperature in np.geomspace(hottest, hottest / 100, stages):
        cost = anneal(instance.arrays, sequence, best, scratch, temperature, min(5 * size**2, 20_000), rng)
        if progress and cost != INFEASIBLE:
            progress(cost, None)  # for the report's convergence figures
        if time_limit and time.perf_counter() - started > time_limit:
            break
    return best
