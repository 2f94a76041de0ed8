"""A paper's experiment: two variants of a method and the AGA, on two sets and with two time limits.

python examples/paper.py      # about two minutes; writes results/, and resumes if it is stopped
"""

import random
import time
from functools import partial
from pathlib import Path

import bench
from bench.results import report
from instances import generate
from psumaa.timing import NO_CUTOFF, make_scratch, sequence_cost


def search(instance, seed, time_limit, move):
    """From the order of the due dates, keep any random move that is no worse, until the time is up."""
    started, rng, scratch = time.perf_counter(), random.Random(seed), make_scratch(len(instance))
    best = sorted(range(len(instance)), key=lambda job: instance.due_end[job])
    best_cost = sequence_cost(instance.arrays, best, scratch, NO_CUTOFF)
    trace, moves = [(time.perf_counter() - started, best_cost)], 0
    while (seconds := time.perf_counter() - started) < time_limit:
        jobs, (a, b) = best.copy(), rng.sample(range(len(best)), 2)
        if move == "swap":
            jobs[a], jobs[b] = jobs[b], jobs[a]
        else:
            jobs.insert(b, jobs.pop(a))
        cost, moves = sequence_cost(instance.arrays, jobs, scratch, best_cost), moves + 1
        if cost < best_cost:
            trace.append((seconds, cost))
        if cost <= best_cost:
            best, best_cost = jobs, cost
    # No job ends before its own processing time has passed.
    bound = instance.tardiness_cost @ (instance.processing_time - instance.due_end).clip(0)
    return {"sequence": best, "bound": bound, "trace": trace, "details": {"moves": moves}}


def main(out=Path("results"), sizes=(10, 20), count=4, runs=3, limits=(0.02, 0.2), **options):
    methods = {"insert": partial(search, move="insert"), "swap": partial(search, move="swap"), "AGA": "aga"}
    sets = {
        recipe: [generate(recipe, size, 1, index) for size in sizes for index in range(count)]
        for recipe in ("gomes-jr", "changeover")
    }
    bench.compare(methods, instances=sets, time_limit=limits, equal_time=True, runs=runs, out=out, **options)

    # The page, and every table and figure as a file of its own. The main table is tables/wide.tex.
    print(report(out, wide=True, out=out))

    # For the appendix: our two variants on each instance of one set.
    appendix = report(out, methods=["insert", "swap"], sets="changeover", group_by="instance", wide=True)
    (out / "appendix.tex").write_text(appendix.render("latex"))


if __name__ == "__main__":
    main()
