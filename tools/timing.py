"""CPU time to cost one sequence with optimal idle time: python tools/timing.py [JOBS]"""

import sys
import time

import numba
import numpy as np

import psumaa
from heuristics.aga.population import construct, dispatch_rules
from heuristics.stream import make_stream
from instances import generate
from psumaa.instance import Arrays, Instance, Ints
from psumaa.timing import NO_CUTOFF, make_scratch, sequence_cost

SEQUENCES = 2_000  # all different, so that the processor cannot learn their branches


@numba.njit(_nrt=False)  # without numba's runtime, code that allocates does not compile
def total_cost(arrays: Arrays, sequences: Ints, scratch: Ints) -> int:
    total = 0
    for row in range(len(sequences)):
        total += sequence_cost(arrays, sequences[row], scratch, NO_CUTOFF)
    return total


def microseconds(instance: Instance, sequences: Ints) -> float:
    """The least time a sequence, of five rounds."""
    scratch, rounds = make_scratch(len(instance)), []
    for _ in range(5):
        started = time.process_time()
        total_cost(instance.arrays, sequences, scratch)
        rounds.append(time.process_time() - started)
    return 1e6 * min(rounds) / len(sequences)


def samples(instance: Instance) -> dict[str, Ints]:
    rng = np.random.default_rng(0)
    good = psumaa.solve(instance, "ils", iterations=20).schedule.sequence
    neighbours = np.tile(good, (SEQUENCES, 1))
    for row in neighbours:
        pair = rng.choice(len(instance), 2, replace=False)
        row[pair] = row[pair[::-1]]
    return {
        "a swap away from a good sequence": neighbours,
        "built by GRASP under EDD": construct(
            dispatch_rules(instance)["EDD"], 0.2, SEQUENCES, make_stream(0)
        ),
        "in random order": rng.permuted(neighbours, axis=1),
    }


def main(size: int) -> None:
    times: dict[str, list[float]] = {}
    for index in range(12):
        instance = generate("gomes-jr", size, 1, index)
        for kind, sequences in samples(instance).items():
            times.setdefault(kind, []).append(microseconds(instance, sequences))
    for kind, each in times.items():
        print(f"{size} jobs, {kind}: {np.mean(each):.2f} microseconds")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 75)
