"""Compare `exact` with Tanaka's solvers for jobs without setups: the optima, and CPU time on one core.

    python -m tools.exact_vs_tanaka PATH/sips --sizes 100 150 200 --count 25
    python -m tools.exact_vs_tanaka PATH/sipsi --sizes 30 40 50 60 --count 25

`sips` gets weighted tardiness, drawn as OR-Library's sets were. `sipsi` also gets release dates and earliness
costs. The 25 pairs of tardiness factor and range of due dates come in turn.
"""

import argparse
import re
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from tabulate import tabulate

import psumaa
from psumaa import methods


def draw(size: int, index: int, seed: int, with_idle_time: bool) -> psumaa.Instance:
    rng = np.random.default_rng([seed, size, index])
    times, tardiness = rng.integers(1, 101, size), rng.integers(1, 11, size)
    factor, spread = 0.2 + 0.2 * (index % 5), 0.2 + 0.2 * ((index + index // 5) % 5)
    first, last = (int(times.sum() * (1 - factor + side * spread / 2)) for side in (-1, 1))
    due = rng.integers(first, last + 1, size).clip(0)
    if not with_idle_time:
        return psumaa.Instance(times, due, due, 0 * times, tardiness)
    release = rng.integers(0, rng.choice([0.2, 0.5, 1.0]) * times.sum(), size)
    due += release // 2
    earliness = rng.integers(1, 11, size) * (index % 4 > 0)
    return psumaa.Instance(times, due, due, earliness, tardiness, release_date=release)


def run_tanaka(program: Path, instance: psumaa.Instance) -> tuple[int, float]:
    columns = [instance.processing_time, instance.due_end, instance.tardiness_cost]
    if instance.extensions:
        columns[1:2] = instance.release_date, instance.due_end, instance.earliness_cost
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "jobs.txt"
        np.savetxt(path, np.column_stack(columns), "%d", header=str(len(instance)), comments="")
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        output = subprocess.check_output([program, path], text=True)
    optimum = re.search(r"Optimal solution: (\d+)", output)
    assert optimum, output[-500:]
    return int(optimum[1]), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("program", type=Path)
    parser.add_argument("--sizes", type=int, nargs="+", required=True)
    parser.add_argument("--count", type=int, default=25, help="instances of each size")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    table = []
    for size in args.sizes:
        theirs, ours = [], []
        for index in range(args.count):
            instance = draw(size, index, args.seed, args.program.stem.endswith("sipsi"))
            optimum, seconds = run_tanaka(args.program, instance)
            methods.prepare(methods.load_method("exact"), instance)
            before = time.process_time()
            result = psumaa.solve(instance, "exact")
            ours.append(time.process_time() - before)
            theirs.append(seconds)
            assert result.cost == result.lower_bound == optimum, (size, index)
        table.append([size, args.count, sum(theirs), sum(ours), sum(ours) / sum(theirs), max(ours)])
    headers = ["jobs", "agree", f"{args.program.stem}, CPU s", "exact, CPU s", "ratio", "exact's slowest"]
    print(tabulate(table, headers, floatfmt=".2f"))


if __name__ == "__main__":
    main()
