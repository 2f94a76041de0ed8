"""Stop every prover at seeded moments, and check its bound and its verdict against brute force.

    python -m tools.stopped_bounds 20000 [FIRST_SEED]

Instances have up to 8 jobs: the tests' awkward kinds, and every recipe. `exact` would enumerate these, so
each engine is also run alone, told of a schedule that it is not given. Time passes by one tick at each look
at a clock, so any moment can be the last. Only the solvers in other processes run on the real clock.
"""

import itertools
import sys
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
from tabulate import tabulate

import instances
import psumaa
from instances.recipes import RECIPES
from milp.core.engine import Effort, OutOfTimeError
from milp.engines import batches, enumeration, many_jobs, position_indexed, time_indexed, time_prices
from psumaa import clock
from tests.milp.proofs import KINDS, SETTINGS, Pretending, any_families, branch, coarsest_step, tuned
from tests.naive import optimum_by_permutations

ROOM = 3 * 10**7
SOLVERS_EVERY = 40


def ticking():
    return mock.patch.object(clock._stopwatch, "now", partial(next, itertools.count()))


def by_method(name, instance, rng, limit, **keywords):
    """The bound, and whether it is called a proof."""
    try:
        result = psumaa.solve(instance, name, int(rng.integers(99)), limit, **keywords)
    except psumaa.NoScheduleError as error:
        return instance.worst_cost + 1 if error.proven else error.scaled_bound, error.proven
    return result.scaled_bound, result.status == "optimal"


def by_ticking_method(name, instance, optimum, rng):
    with ticking(), mock.patch.object(enumeration, "TRIVIAL_JOBS", rng.choice([0, 0, 0, 9])):
        return by_method(name, instance, rng, 2 ** rng.uniform(1, 9), workers=int(rng.integers(1, 3)))


def by_solver(name, instance, optimum, rng):
    return by_method(name, instance, rng, 10 ** rng.uniform(-2.5, -0.7))


def by_engine(run, instance, optimum, rng):
    settings = [*SETTINGS.values()][rng.integers(len(SETTINGS))]
    with ticking(), tuned(**settings, trials=1, steps_per_lag=rng.choice([2, 80])), suppress(OutOfTimeError):
        bounds = Pretending(instance, optimum, clock.Clock(2 ** rng.uniform(1, 9)))
        bounds.claim += int(rng.choice([0, 0, 0.1, 2]) * (optimum or 0))
        run(bounds, Effort(bounds.clock, ROOM, workers=int(rng.integers(1, 3))))
    if bounds.proven and bounds.incumbent is None and optimum is not None:
        return optimum + 1, True
    return bounds.lower, bounds.proven


def tree_alone(bounds, effort, on_families=False):
    step = coarsest_step(bounds.instance)
    families = any_families(bounds.instance, step) if on_families else None
    branch(bounds, step, effort.workers, families=families, largest=100 * (step % 3), passes_per_round=5)


def batches_alone(bounds, effort):
    bounds.offer(bounds.instance.due_end.argsort())
    effort = replace(
        effort, clock=clock.Clock(100 + effort.clock.remaining())
    )  # its first bound takes longer
    batches.run(bounds, effort, any_families(bounds.instance, bounds.upper))


ENGINES = {
    "enumeration": enumeration.run,
    "position-indexed": position_indexed.run,
    "time-indexed": time_indexed.run,
    "its tree": tree_alone,
    "its tree on families": partial(tree_alone, on_families=True),
    "many jobs": many_jobs.run,
    "time prices": time_prices.run,
    "batches": batches_alone,
}
RUNNERS = {name: partial(by_engine, run) for name, run in ENGINES.items()}
RUNNERS |= {name: partial(by_ticking_method, name) for name in ("exact", "auto")}
SOLVERS = {name: partial(by_solver, name) for name in ("milp-paper", "milp", "cpsat")}


def draw(seed, rng):
    if rng.random() < 0.5:
        return KINDS[rng.choice([*KINDS])](seed)
    return instances.generate(rng.choice([*RECIPES]), int(rng.integers(4, 9)), seed, seed % 12)


def main(count: int, first: int = 100_000) -> int:
    tally = defaultdict(Counter)
    for seed in range(first, first + count):
        rng = np.random.default_rng([seed, 9])
        instance, runners = draw(seed, rng), RUNNERS if seed % SOLVERS_EVERY else SOLVERS
        name, optimum = rng.choice([*runners]), optimum_by_permutations(instance)
        bound, proven = runners[name](instance, optimum, rng)
        truth = instance.worst_cost + 1 if optimum is None else optimum
        wrong = (bound or 0) > truth or (proven and (bound or 0) != truth)
        tally[name].update(
            runs=1, proven=int(proven), partway=int(bool(bound) and not proven), wrong=int(wrong)
        )
        if wrong:
            print(f"seed {seed}, {name} on {instance.name}: bound {bound}, optimum {optimum}", flush=True)
    rows = [
        [name, *(counts[key] for key in ("runs", "proven", "partway", "wrong"))]
        for name, counts in tally.items()
    ]
    print(tabulate(sorted(rows), ["prover", "runs", "proven", "stopped with a bound", "wrong"]))
    return sum(counts["wrong"] for counts in tally.values())


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3 or not all(map(str.isdigit, sys.argv[1:])):
        sys.exit(__doc__)
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
