"""Time and peak memory by size: python tools/scaling.py METHOD [KEY=VALUE ...]

Each run has its own process, one core, and a Gomes Jr. instance. Besides the method's own parameters,
`time_limit` and `jobs` (a JSON list) may be set.
"""

import json
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from tabulate import tabulate

import psumaa
from instances import generate
from psumaa.methods import load_method, prepare

SIZES = (100, 200, 500, 1000)
GRID_POINT = 7  # TF 0.3, RDD 1.0: both early and tardy jobs
MAXRSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


def compile_method(method: str) -> None:
    prepare(load_method(method))


def measure(method: str, size: int, settings: dict[str, Any]) -> list[object]:
    compile_method(method)
    instance = generate("gomes-jr", size, 1, GRID_POINT)
    started = time.process_time()
    result = psumaa.solve(instance, method, **settings)
    busy = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // MAXRSS_PER_MB
    return [size, result.cost, result.lower_bound, round(result.seconds, 2), round(busy, 2), peak]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    method = sys.argv[1]
    settings = {key: json.loads(value) for key, value in (pair.split("=") for pair in sys.argv[2:])}
    sizes = settings.pop("jobs", SIZES)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(compile_method, method).result()  # so that the compiler's memory is not counted
        rows = [pool.submit(measure, method, size, settings).result() for size in sizes]
    print(tabulate(rows, ["Jobs", "Cost", "Bound", "Seconds", "CPU seconds", "Peak MB"], "github"))
