"""Gaps of `exact` on a recipe: python -m tools.gaps RECIPE JOBS SECONDS WORKERS SEED [INDEX ...]"""

import sys

import psutil

import psumaa
from instances import generate

if __name__ == "__main__":
    recipe, (size, seconds, workers, seed, *indices) = sys.argv[1], map(int, sys.argv[2:])
    for index in indices or range(12):
        instance, memory = generate(recipe, size, seed, index), [0]
        result = psumaa.solve(
            instance,
            "exact",
            time_limit=seconds,
            workers=workers,
            progress=lambda *_, seen=memory: seen.append(psutil.Process().memory_info().rss),
        )
        print(
            f"{instance.name}: cost {result.cost}, bound {result.lower_bound}, gap {result.gap:.2f}%,",
            f"{result.seconds:.1f} s, {max(memory) / 1e9:.2f} GB seen",
            *result.notes,
            flush=True,
        )
