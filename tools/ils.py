"""How far `ils` ends from known values after a second: python -m tools.ils DATA

DATA is the folder of the public sets. A run that reaches its reference is stopped there, to save time.
"""

import csv
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

import instances
import psumaa
from instances import bks
from psumaa import Instance
from tools.tours import read_tour

Cases = list[tuple[Instance, int]]  # with the integer cost to reach


class ReachedError(Exception):
    pass


def deviation(instance: Instance, reference: int, seed: int) -> float:
    def watch(cost: int, bound: int | None) -> None:
        if cost <= reference:
            raise ReachedError

    with suppress(ReachedError):
        return 100 * (
            psumaa.solve(instance, "ils", seed, 1, progress=watch).schedule.scaled_cost / reference - 1
        )
    return 0.0


def recorded(group: list[Instance]) -> Cases:
    records = bks.load_shipped(group)
    return [(instance, records[instance.content_hash].cost or 0) for instance in group]


def values(path: Path) -> list[tuple[str, float]]:
    return [(row[0], float(row[1])) for row in list(csv.reader(path.read_text().splitlines()))[1:]]


def sets(data: Path) -> Iterator[tuple[str, Cases, int]]:
    """A name, the cases, and the number of seeds."""
    for size in (30, 50, 75):
        files = sorted((data / "gomes-jr").glob(f"INST{size}*.dat"))
        yield f"Gomes Jr. {size}", recorded([psumaa.read(file) for file in files]), 3
    yield "bundled 75", recorded(instances.bundled([75])), 3
    fresh = [instances.generate("gomes-jr", 75, 1220, index) for index in range(12)]
    yield "fresh 75", [(each, psumaa.solve(each, "exact").schedule.scaled_cost) for each in fresh], 3
    rows = [(name, int(value)) for name, value in values(data / "values/wtsds-optima.csv")[::10] if value]
    yield "wtsds", [(psumaa.read(next((data / "wtsds").glob(f"{name}.*"))), value) for name, value in rows], 1
    best = map(int, (data / "values/wtbest100b.txt").read_text().split())
    cases = [
        (psumaa.read(f"{data}/orlib-wt/wt100.txt:{k}"), cost) for k, cost in enumerate(best, 1) if k % 5 == 1
    ]
    yield "wt100", [case for case in cases if case[1]], 1
    tours = [
        row for row in values(data / "values/tsptw-optima.csv") if row[0].startswith(("AFG", "Dum", "Gen"))
    ]
    yield "tours", [(read_tour(data / "tsptw" / name), int(value)) for name, value in tours], 1
    landings = [
        (psumaa.read(data / f"airland/{name}.txt"), value)
        for name, value in values(data / "values/airland-values.csv")
    ]
    yield "landings", [(each, round(value * each.cost_scale)) for each, value in landings], 3


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print("set            instances  seeds  mean %  hits %")
    for name, cases, seeds in sets(Path(sys.argv[1])):
        found = np.array([deviation(*case, seed) for case in cases for seed in range(seeds)])
        print(
            f"{name:14} {len(cases):9} {seeds:6} {found.mean():7.2f} {100 * (found == 0).mean():7.1f}",
            flush=True,
        )
