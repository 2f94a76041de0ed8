"""CPU time of writing and reading an instance with a full setup matrix, and the peak memory of reading.

`python tools/read_speed.py [--sizes N ...] [--forms FORM ...]`; each read has a process of its own.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from tabulate import tabulate

import psumaa

FORMS = ("dat", "csv", "decimal.csv", "json", "pairs.csv", "xlsx")
MEASURE = """
import sys, time, psumaa
started = time.process_time()
psumaa.read(sys.argv[1])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(time.process_time() - started, int(peak) / 1000)
"""


def write(form: str, n: int, folder: Path) -> list[Path]:
    rng = np.random.default_rng(n)
    scale = 100 if form == "decimal.csv" else 1
    due, setup = rng.integers(0, 50 * n * scale, n), rng.integers(0, 100 * scale, (n, n))
    processing, alpha, beta = rng.integers(1, 100, (3, n))
    instance = psumaa.Instance(processing, due, due, alpha, beta, setup, time_scale=scale)
    files = psumaa.write(instance, folder / f"a.{form}")
    if form == "pairs.csv":
        with files[1].open("w") as file:
            file.write("from,to,setup\n")
            for before, row in enumerate(instance.setup.tolist(), 1):
                file.writelines(f"{before},{after},{time}\n" for after, time in enumerate(row, 1))
    return files


def measure(form: str, n: int) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        files = write(form, n, Path(folder))
        writing = time.process_time() - started
        output = subprocess.check_output([sys.executable, "-W", "ignore", "-c", MEASURE, files[0]])
        return [
            form,
            n,
            sum(file.stat().st_size for file in files) / 1e6,
            writing,
            *map(float, output.split()),
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 2000])
    parser.add_argument("--forms", choices=FORMS, nargs="+", default=FORMS)
    args = parser.parse_args()
    warnings.simplefilter("ignore", psumaa.InputWarning)
    rows = [measure(form, n) for form in args.forms for n in args.sizes]
    print(
        tabulate(rows, ["form", "jobs", "file MB", "write s", "read s", "peak MB"], "github", floatfmt=".1f")
    )
