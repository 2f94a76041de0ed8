"""A method in plain Python: order the jobs by due date, then keep any move of one job that is no worse.

bench compare --sizes 8-12 --methods aga,examples/mine.py:solve
"""

import random

from psumaa import Schedule


def solve(instance, seed, time_limit, moves=200):
    rng = random.Random(seed)
    best = Schedule(instance, sorted(range(len(instance)), key=lambda job: instance.due_end[job]))
    for _ in range(moves):
        jobs = list(best.sequence)
        job = jobs.pop(rng.randrange(len(jobs)))
        jobs.insert(rng.randrange(len(jobs) + 1), job)
        best = min(Schedule(instance, jobs), best, key=lambda schedule: schedule.cost)
    return best.sequence
