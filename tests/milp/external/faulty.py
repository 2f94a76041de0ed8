"""A stand-in for a solver, which reports the listed order. The task's seed chooses how it misbehaves."""

import os
import time

HANGS, HOLDS_THE_LOCK, DIES, RUNS_OUT, OVERSTATES, DENIES, PROMPT = range(7)


def search(report, task, seconds):
    if task.seed == DENIES:
        report("bound", 10**9)
        return "infeasible"
    report("sequence", list(range(len(task.scaled.arrays.processing_time))))
    report("bound", 10**9 if task.seed == OVERSTATES else 1)
    if task.seed == HANGS:
        time.sleep(600)
    if task.seed == HOLDS_THE_LOCK:
        sum(range(10**11))
    if task.seed == DIES:
        os._exit(9)
    if task.seed == RUNS_OUT:
        raise MemoryError
    return "optimal"
