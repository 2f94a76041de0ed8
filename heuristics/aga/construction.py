"""The five dispatch rules, and the GRASP construction that they guide (paper, section 5.3)."""

import numpy as np
from numpy.typing import NDArray

from heuristics.pricing import target_ends
from heuristics.stream import Stream, below
from psumaa.instance import Instance, Ints
from psumaa.jit import kernel

Floats = NDArray[np.float64]


def dispatch_rules(instance: Instance) -> dict[str, Floats]:
    """Each rule's key g for every job; a lower key goes first.

    EDD is E, TDD is -E, SPT is p, WSPT is p / beta and LPT is -p. A beta of 0 counts as 1/2, which keeps
    the key finite. E is brought within the job's release date and deadline.
    """
    due, length = (
        target_ends(instance, instance.due_start).astype(float),
        instance.processing_time.astype(float),
    )
    weight = np.maximum(instance.tardiness_cost, 0.5)
    return {"EDD": due, "TDD": -due, "SPT": length, "WSPT": length / weight, "LPT": -length}


def construct(key: Floats, gamma: float, count: int, stream: Stream) -> Ints:
    """`count` sequences. Each next job is drawn from those left with g <= min g + gamma (max g - min g)."""
    sequences = np.tile(np.argsort(key, kind="stable"), (count, 1))
    _randomise(sequences, key, float(gamma), stream)
    return sequences


@kernel
def _randomise(sequences: Ints, key: Floats, gamma: float, stream: Stream) -> None:
    """The jobs left stay sorted by key, so the restricted candidate list is the slice [position, end)."""
    size = len(key)
    for row in range(len(sequences)):
        jobs = sequences[row]
        end = 0
        for position in range(size):
            least = key[jobs[position]]
            reach = gamma * (key[jobs[size - 1]] - least)
            while end < size and key[jobs[end]] - least <= reach:
                end += 1
            drawn = position + below(stream, end - position)
            job = jobs[drawn]
            for slot in range(drawn, position, -1):
                jobs[np.uint64(slot)] = jobs[np.uint64(slot - 1)]
            jobs[position] = job
