"""Time `exact` beside another exact solver, instance by instance on one core, and compare their optima.

    python -m tools.exact_vs_solver PROGRAM FOLDER --sizes 50 75

PROGRAM is given a .dat file, and prints: name, jobs, cost, lower bound, and "optimal" or anything else.
With --poor, the proof also runs from a random sequence and without `ils`.
"""

import argparse
import resource
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from tabulate import tabulate

import psumaa
from psumaa import methods
from tests.milp.proofs import poor_standing, prove


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_other(program: str, instance: psumaa.Instance) -> tuple[int, int, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "instance.dat"
        psumaa.write(instance, path)
        before = children_seconds()
        words = subprocess.check_output([program, path], text=True).split()
    return int(words[2]), int(words[3]), children_seconds() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("folder")
    parser.add_argument("--sizes", type=int, nargs="+")
    parser.add_argument("--poor", action="store_true")
    args = parser.parse_args()
    methods.prepare(methods.load_method("exact"))

    rows = defaultdict(list)
    for instance in psumaa.read_all(args.folder, sizes=args.sizes):
        cost, bound, theirs = run_other(args.program, instance)
        before = time.process_time()
        result = psumaa.solve(instance, "exact")
        ours = time.process_time() - before
        assert result.status == "optimal" and bound <= result.cost <= cost, instance.name
        if args.poor:
            standing = prove(poor_standing(instance))
            assert standing.proven and standing.cost == result.cost, instance.name
        rows[len(instance)].append((1, bound == cost, theirs, ours))
    table = [[size, *map(sum, zip(*runs, strict=True))] for size, runs in sorted(rows.items())]
    headers = ["jobs", "instances", "other proves", "other, CPU s", "exact, CPU s", "ratio"]
    print(tabulate([[*row, row[4] / row[3]] for row in table], headers, floatfmt=".3f"))
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    main()
