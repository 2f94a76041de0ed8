"""A method in plain Python: order the jobs by due date, then keep any move of one job that is no worse.

bench compare --sizes 8-12 --methods aga,examples/mine.py:solve
"""

import random

from psumaa.timing import NO_CUTOFF, make_scratch, sequence_cost


def solve(instance, seed, time_limit, moves=200):
    rng, arrays, scratch = random.Random(seed), instance.arrays, make_scratch(len(instance))
    best = sorted(range(len(instance)), key=lambda job: instance.due_end[job])
    best_cost = sequence_cost(arrays, best, scratch, NO_CUTOFF)
    for _ in range(moves):
        jobs = best.copy()
        job = jobs.pop(rng.randrange(len(jobs)))
        jobs.insert(rng.randrange(len(jobs) + 1), job)
        if (cost := sequence_cost(arrays, jobs, scratch, best_cost)) <= best_cost:
            best, best_cost = jobs, cost
    return best


solve.rules = ["late_fee", "makespan_cost", "setup_after_release"]  # they only change what an order costs
