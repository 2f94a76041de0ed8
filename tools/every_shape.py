"""Time `exact` on every shape of instance, alone or in turns with another installation of psumaa.

    python -m tools.every_shape
    python -m tools.every_shape changeover loose --beside ../older/.venv/bin/python

Each run has one worker, and its seconds are CPU seconds. The gap is the mean over the runs without a proof.
"""

import argparse
import pickle
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import numpy as np
from tabulate import tabulate

import instances
from psumaa import Instance
from tools.landings import random_landings
from tools.tours import random_tour

# It uses only what every release has. The first solve of an instance compiles, and is not timed.
_SOLVER = """
import pickle, sys, time, psumaa, psumaa.clock
psumaa.clock._stopwatch.now = lambda: time.process_time()
while True:
    try:
        keywords, limit = pickle.load(sys.stdin.buffer)
    except EOFError:
        break
    before = time.process_time()
    result = psumaa.solve(psumaa.Instance(**keywords), "exact", 0, limit)
    pickle.dump((result.cost, result.lower_bound, time.process_time() - before), sys.stdout.buffer)
    sys.stdout.flush()
"""


def recipe(name, size, seed, index):
    return instances.generate(name, size, seed, index)


def weighted_tardiness(size, seed, index):
    instance = recipe("gomes-jr", size, seed, index)
    return instance.changed(earliness_cost=None, setup=None, due_start=instance.due_end)


def setups_alone(size, seed, index):
    costs = np.random.default_rng([seed, index]).integers(1, 100, (size, size))
    return Instance(np.ones(size, int), *np.zeros((4, size), int), setup_cost=costs)


def tours(size, width, seed, index):
    return random_tour(size, width, 100 * seed + index, crane=index % 2)


def landings(size, load, seed, index):
    return random_landings(size, load, 100 * seed + index, own_rates=index % 2)


# A shape's instances as a function of a seed and an index, the indices, and the time limit.
ALL, HALF = range(12), range(0, 12, 2)
SHAPES = {
    **{f"gomes-jr {size}": (partial(recipe, "gomes-jr", size), ALL, 60) for size in (6, 9, 12, 20, 40, 75)},
    "rosa 50": (partial(recipe, "rosa", 50), ALL, 60),
    "families 60": (partial(recipe, "families", 60), ALL, 60),
    "changeover 20": (partial(recipe, "changeover", 20), ALL, 60),
    "changeover 40": (partial(recipe, "changeover", 40), ALL, 60),
    "changeover-noisy 40": (partial(recipe, "changeover-noisy", 40), HALF, 60),
    "common-date 40": (partial(recipe, "common-date", 40), ALL, 60),
    "loose 40": (partial(recipe, "loose", 40), HALF, 60),
    "seconds 12": (partial(recipe, "seconds", 12), ALL, 60),
    "seconds 40": (partial(recipe, "seconds", 40), ALL, 60),
    "far-start 20": (partial(recipe, "far-start", 20), ALL, 60),
    "one-far 20": (partial(recipe, "one-far", 20), ALL, 60),
    "constrained 60": (partial(recipe, "constrained", 60), ALL, 60),
    "weighted-tardiness 100": (partial(weighted_tardiness, 100), ALL, 60),
    "setups-alone 25": (partial(setups_alone, 25), ALL, 60),
    "tours 100, narrow": (partial(tours, 100, 60), ALL, 60),
    "tours 40, wide": (partial(tours, 40, 200), ALL, 60),
    "landings 100": (partial(landings, 100, 0.8), HALF, 60),
}


def solve(solver, instance, limit):
    keywords = instance.arrays._asdict()
    pickle.dump((keywords, limit), solver.stdin)
    solver.stdin.flush()
    return pickle.load(solver.stdout)


def summary(runs):
    gaps = [100 * (cost - bound) / cost for cost, bound, _ in runs if bound < cost]
    return [len(runs) - len(gaps), np.mean(gaps) if gaps else None, sum(run[2] for run in runs)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("shapes", nargs="*", help="the beginnings of their names")
    parser.add_argument("--beside", metavar="PYTHON", help="the interpreter of the other installation")
    parser.add_argument("--seed", type=int, default=2027)
    args = parser.parse_args()
    rows, pipes = [], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with ExitStack() as stack:
        solvers = [
            stack.enter_context(subprocess.Popen([python, "-P", "-c", _SOLVER], **pipes))
            for python in filter(None, (sys.executable, args.beside))
        ]
        for name, (draw, indices, limit) in SHAPES.items():
            if not name.startswith(tuple(args.shapes or [""])):
                continue
            for solver in solvers:
                solve(solver, draw(args.seed + 1, 0), 1)
            runs = [[solve(each, draw(args.seed, index), limit) for each in solvers] for index in indices]
            for index, pair in zip(indices, runs, strict=True):
                assert max(run[1] for run in pair) <= min(run[0] for run in pair), (name, index)
            sides = [summary(side) for side in zip(*runs, strict=True)]
            rows.append([name, len(runs), *np.concatenate(sides), sides[0][2] / sides[-1][2]])
            seconds = (" / ".join(f"{run[2]:.3g}" for run in pair) for pair in runs)
            print(f"{name}: {', '.join(seconds)}", file=sys.stderr, flush=True)
    headers = ["shape", "runs", *["proven", "gap %", "seconds"] * len(solvers), "ratio"]
    print(tabulate(rows, headers, floatfmt=".3g"))


if __name__ == "__main__":
    main()
