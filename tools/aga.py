"""CPU time of one AGA run by size, on the bundled suite: python tools/aga.py [JOBS ...]"""

import sys
import time

import psumaa
from instances import bundled
from instances.recipes import SIZES


def main(sizes: list[int]) -> None:
    psumaa.solve(bundled({8})[0], "aga")  # compiles
    for size in sizes:
        suite, started = bundled({size}), time.process_time()
        for instance in suite:
            psumaa.solve(instance, "aga")
        print(f"{size} jobs: {1000 * (time.process_time() - started) / len(suite):.0f} ms a run", flush=True)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or list(SIZES))
