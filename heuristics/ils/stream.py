"""Random numbers for kernels: SplitMix64, with its state in an array so that a search can be resumed."""

import numpy as np
from numpy.typing import NDArray

from psumaa.jit import inline_kernel

Stream = NDArray[np.uint64]


def make_stream(rng: np.random.Generator) -> Stream:
    return rng.integers(0, 2**63, 1, np.uint64)


@inline_kernel
def uniform(stream: Stream) -> float:
    """A number above 0 and below 1."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64(bits >> np.uint64(12)) + 0.5) / 2.0**52


@inline_kernel
def below(stream: Stream, count: int) -> int:
    """A whole number from 0 to `count` - 1."""
    return int(uniform(stream) * count)
