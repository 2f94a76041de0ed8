"""The four methods that prove, side by side on one core: python tools/provers.py [SECONDS [JOBS ...]]"""

import sys
from statistics import mean

from tabulate import tabulate

import psumaa
from instances import bundled

METHODS = ("milp-paper", "milp", "cpsat", "exact")
SIZES = (8, 10, 12, 15, 20, 30, 50, 75)
CHOSEN = slice(1, None, 5)  # the 2nd, 7th and 12th instance of a size, from loose to tight windows


def cell(results: list[psumaa.Result]) -> str:
    """Proofs, mean seconds, and the mean gap of the runs without a proof."""
    gaps = [100 if result.gap is None else result.gap for result in results if result.status != "optimal"]
    text = f"{len(results) - len(gaps)}/{len(results)}, {mean(result.seconds for result in results):.2f} s"
    return f"{text}, gap {mean(gaps):.1f}%" if gaps else text


def row(size: int, time_limit: float) -> list[object]:
    runs = [
        [psumaa.solve(instance, method, time_limit=time_limit) for method in METHODS]
        for instance in bundled({size})[CHOSEN]
    ]
    for results in runs:
        print(*((r.method, r.cost, r.lower_bound, round(r.seconds, 2)) for r in results), file=sys.stderr)
        if max(result.lower_bound or 0 for result in results) > min(result.cost for result in results):
            raise psumaa.SolverError("one method's bound is above another's cost")
    return [size, *(cell(list(results)) for results in zip(*runs, strict=True))]


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
    sizes = [int(size) for size in sys.argv[2:]] or SIZES
    print(tabulate([row(size, seconds) for size in sizes], ["Jobs", *METHODS], "github"))
