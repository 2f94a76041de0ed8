"""Measure `ils` and `auto` on hundreds of jobs. Each run has a process of its own, and is timed by the clock.

    python -m tools.large_instances
    python -m tools.large_instances geiger-auto gomes-jr --count 3 --python ../older/.venv/bin/python

The rows `geiger` and `public` need PSUMAA_PUBLIC_DATA.
"""

import argparse
import csv
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import instances
import psumaa
from tools.order_books import CALENDAR, write_book

# It uses only what every release has. Compiling does not count toward the time limit.
_SOLVER = """
import pickle, resource, sys, psumaa
keywords, method, limit, options = pickle.load(sys.stdin.buffer)
result = psumaa.solve(psumaa.Instance(**keywords), method, 0, limit, **options)
gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
pickle.dump((result.cost, result.lower_bound or 0, result.seconds, gigabytes), sys.stdout.buffer)
"""


def public(folder, pattern, _seed):
    data = Path(os.environ["PSUMAA_PUBLIC_DATA"])
    rows = csv.DictReader((data / "values" / f"{folder}-optima.csv").read_text().splitlines())
    optima = {row["name"]: row["value"] for row in rows}
    return [(psumaa.read(file), int(optima[file.stem])) for file in sorted((data / folder).glob(pattern))]


def drawn(recipe, size, seed, index):
    if recipe != "book":
        return instances.generate(recipe, size, seed, index)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        book, changeovers = write_book(Path(folder), size, 100 * seed + index)
        return psumaa.read(book, setups=changeovers, **CALENDAR)


def recipes(names, size, seed):
    """In an order that spreads the first few over the recipes and their grids."""
    return ((drawn(names[turn % len(names)], size, seed, 5 * turn % 12), None) for turn in range(12))


# The instances as a function of a seed, the method, the time limit, and whether `ils` runs beside it.
SHAPES = ["book", *instances.recipes.RECIPES]
ROWS = {
    "geiger-ils": (partial(public, "geiger", "*.txt"), "ils", 10, False),
    "geiger-auto": (partial(public, "geiger", "*.txt"), "auto", 30, False),
    **{f"gomes-jr {n}": (partial(recipes, ["gomes-jr"], n), "auto", 60, False) for n in (300, 500, 1000)},
    **{
        f"{name} 100": (partial(recipes, [name], 100), "auto", 60, False)
        for name in ("changeover", "changeover-noisy", "loose")
    },
    **{
        f"shapes {n}, {limit} s": (partial(recipes, SHAPES, n), "auto", limit, True)
        for n in (100, 300, 1000)
        for limit in (1, 10, 60)
    },
    "public 75": (partial(public, "gomes-jr", "INST75*.dat"), "ils", 1, False),
    "largest 5000": (partial(recipes, ["gomes-jr", "book", "changeover"], 5000), "auto", 30, False),
}


def solve(args, instance, method, limit):
    options = {"workers": args.workers} if method == "auto" else {}
    task = pickle.dumps((instance.arrays._asdict(), method, limit, options))
    done = subprocess.run([args.python, "-P", "-c", _SOLVER], input=task, stdout=subprocess.PIPE, check=True)
    return pickle.loads(done.stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", help=f"the beginnings of their names: {'; '.join(ROWS)}")
    parser.add_argument("--count", type=int, default=12, help="the most instances of a row")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--python", default=sys.executable, help="the interpreter that solves")
    parser.add_argument("--seed", type=int, default=2027)
    args = parser.parse_args()
    print(f"{'row':22} runs   gap %  above %  bounds  most s  most GB   (above the optimum, or else `ils`)")
    for name, (cases, method, limit, beside) in ROWS.items():
        if not name.startswith(tuple(args.rows or [""])):
            continue
        runs = []
        for _, (instance, optimum) in zip(range(args.count), cases(args.seed), strict=False):
            cost, bound, seconds, gigabytes = solve(args, instance, method, limit)
            assert optimum is None or bound <= optimum <= cost, instance.name
            other = solve(args, instance, "ils", limit)[0] if beside else optimum
            above = np.nan if other is None else 100 * (cost - other) / max(1, other)
            runs.append(
                (100 * (cost - bound) / max(1, cost), above, bound > 0 or cost == 0, seconds, gigabytes)
            )
            print(f"  {instance.name}: cost {cost}, bound {bound}, {above:.3f}% above", file=sys.stderr)
        gap, above, bounds, seconds, gigabytes = np.transpose(runs)
        means = f"{gap.mean():7.2f} {above.mean():8.3f} {bounds.sum():7.0f}"
        print(f"{name:22} {len(runs):4} {means} {seconds.max():7.1f} {gigabytes.max():8.2f}", flush=True)


if __name__ == "__main__":
    main()
