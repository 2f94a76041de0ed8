"""Proofs, gaps and CPU time on fresh instances of a recipe, or on a folder's.

    python -m tools.exact_speed loose --size 40 --limit 60
    python -m tools.exact_speed $DATA/wtsds --only 1 2 3 --limit 300 --workers 2
    python -m tools.exact_speed gomes-jr --size 75 --limit 1 --against auto ils

With one worker the limit is in CPU seconds, so that other work on the machine does not count. `--against`
runs those methods within the limit, and gives how far they end above the optimum.
"""

import argparse
import time
from contextlib import nullcontext
from statistics import mean
from unittest import mock

import instances
import psumaa
from instances.recipes import RECIPES
from psumaa import clock, methods


def run(instance: psumaa.Instance, method: str, limit: float | None, workers: int, seed: int = 0):
    """The result, and its CPU seconds."""
    methods.prepare(methods.load_method(method), instance)
    with mock.patch.object(clock._stopwatch, "now", time.process_time) if workers == 1 else nullcontext():
        before = time.process_time()
        return psumaa.solve(instance, method, seed, limit, workers=workers), time.process_time() - before


def prove(chosen: list[psumaa.Instance], args: argparse.Namespace) -> None:
    runs = []
    for instance in chosen:
        result, cpu = run(instance, args.method, args.limit, args.workers)
        runs.append((result.gap, result.seconds))
        figures = f"cost {result.cost}, bound {result.lower_bound}, gap {result.gap:.2f}%"
        print(f"{instance.name}: {figures}, {result.seconds:.2f} s, {cpu:.2f} CPU s", flush=True)
    gaps, seconds = zip(*runs, strict=True)
    print(f"{gaps.count(0)} of {len(runs)} proven, worst gap {max(gaps):.2f}%", end="; ")
    print(f"mean {mean(seconds):.3f} s, slowest {max(seconds):.2f} s")


def compare(chosen: list[psumaa.Instance], args: argparse.Namespace) -> None:
    optima = [run(instance, "exact", None, 1)[0].cost for instance in chosen]
    for method in args.against:
        above = [
            100 * (run(instance, method, args.limit, args.workers, seed)[0].cost / optimum - 1)
            for instance, optimum in zip(chosen, optima, strict=True)
            for seed in range(1, 1 + args.runs)
        ]
        print(f"{method}: {mean(above):.3f}% above the optimum, which {above.count(0)} of {len(above)} reach")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", help="a recipe or a folder")
    parser.add_argument("--size", type=int)
    parser.add_argument("--only", type=int, nargs="+", help="these instances, counted from 1")
    parser.add_argument("--seed", type=int, default=2027, help="of the recipe")
    parser.add_argument("--limit", type=float)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--method", default="exact", choices=["exact", "auto"])
    parser.add_argument("--against", nargs="+", metavar="METHOD")
    parser.add_argument("--runs", type=int, default=2, help="of each such method on each instance")
    args = parser.parse_args()
    if args.source in RECIPES:
        chosen = [instances.generate(args.source, args.size or 40, args.seed, index) for index in range(12)]
    else:
        chosen = list(psumaa.read_all(args.source, sizes=args.size and [args.size]))
    chosen = [chosen[number - 1] for number in args.only] if args.only else chosen
    (compare if args.against else prove)(chosen, args)


if __name__ == "__main__":
    main()
