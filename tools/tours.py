"""Travelling salesman tours with time windows, as instances: python -m tools.tours FILE... FOLDER

A file holds the number of places, the depot first; the matrix of travel times, with service included; and
each place's earliest and latest arrival. Lines that start with # are comments. Each file is written to the
folder as a JSON instance whose cost is the tour's travel time.
"""

import sys
from decimal import Decimal, InvalidOperation
from pathlib import Path

import numpy as np

import psumaa
from psumaa import InputError, Instance


def as_instance(travel: np.ndarray, windows: np.ndarray, name: str, scale: int = 1) -> Instance:
    """A job of one unit for each place, which starts on arrival. The depot's, the return, comes last."""
    n = len(travel)
    if (travel[1:] + np.eye(n, dtype=int)[1:]).min(initial=1) < 1:
        raise InputError(f"{name}: the travel time from a customer must be above 0, since a job takes time")
    forbidden = np.zeros((n, n), bool)
    forbidden[0, 1:] = True
    nothing = np.zeros(n, int)
    return Instance(
        np.ones(n, int),
        *[nothing] * 4,
        setup=np.maximum(0, travel - 1),
        initial_setup=windows[0, 0] + travel[0],
        release_date=windows[:, 0],
        deadline=windows[:, 1] + 1,
        setup_cost=travel,
        initial_setup_cost=travel[0],
        forbidden=forbidden,
        labels=["depot", *range(1, n)],
        name=name,
        time_scale=scale,
    )


def read_numbers(path: Path) -> tuple[np.ndarray, np.ndarray, int]:
    """The travel times and the windows in units of the last decimal place, and how many of those make 1."""
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    try:
        size, *numbers = (Decimal(word) for line in lines for word in line.partition("#")[0].split())
        n = int(size)
        scale = 10 ** max(0, *(-int(number.normalize().as_tuple().exponent) for number in numbers))
    except (InvalidOperation, ValueError, TypeError):
        raise InputError(f"{path}: a tour file holds only numbers, and comments that start with #") from None
    if len(numbers) != n * n + 2 * n:
        raise InputError(f"{path}: {n} places need {n * n + 2 * n} numbers, and there are {len(numbers)}")
    whole = np.array([int(number * scale) for number in numbers])
    return whole[: n * n].reshape(n, n), whole[n * n :].reshape(n, 2), scale


def read_tour(path: Path) -> Instance:
    travel, windows, scale = read_numbers(path)
    return as_instance(travel, windows, path.stem, scale)


def random_tour(customers: int, width: int, seed: int, crane: bool = False) -> Instance:
    """Windows of `width` on average, around the arrivals of a tour that goes on to the second nearest place.

    Places lie in a square of side 50. A `crane` carries a load from each place to another, so that its
    travel times are asymmetric and some five times as long.
    """
    rng, n = np.random.default_rng([customers, width, seed]), customers + 1
    arrive = rng.uniform(0, 50, (n, 2))
    leave = rng.uniform(0, 50, (n, 2)) if crane else arrive
    travel = np.maximum(1, np.linalg.norm(leave[:, None] - arrive, axis=2).astype(int))
    travel += rng.integers(30, 60, (n, 1)) * crane
    windows, time, place, left = np.zeros((n, 2), int), 0, 0, list(range(1, n))
    while left:
        nearest = sorted(left, key=travel[place].__getitem__)
        following = left[0] if crane else nearest[:2][-1]
        time, place = time + travel[place, following], following
        windows[place] = max(0, time - rng.integers(width + 1)), time + rng.integers(width + 1)
        left.remove(place)
    windows[0, 1] = (windows[:, 1] + travel[:, 0]).max()
    return as_instance(travel, windows, f"{'crane' if crane else 'tour'}-{customers}-{width}-{seed}")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    *files, folder = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for file in files:
            psumaa.write(read_tour(file), folder / f"{file.stem}.json")
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
