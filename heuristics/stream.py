"""Random numbers for the kernels: SplitMix64, whose whole state is one word in an array."""

import numpy as np
from numpy.typing import NDArray

from psumaa.jit import inline_kernel

Stream = NDArray[np.uint64]


def make_stream(seed: int) -> Stream:
    return np.array([seed], np.uint64)


@inline_kernel
def _halves(stream: Stream) -> tuple[int, int]:
    """Two independent numbers of 32 bits."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return np.int64(bits >> np.uint64(32)), np.int64(bits & np.uint64(0xFFFFFFFF))  # type: ignore[return-value]


@inline_kernel
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    return _halves(stream)[0] / 2**32


@inline_kernel
def below(stream: Stream, count: int) -> int:
    """One of 0 to count - 1."""
    return _halves(stream)[0] * count >> 32


@inline_kernel
def two_below(stream: Stream, count: int) -> tuple[int, int]:
    """Two different numbers from 0 to count - 1, which must be at least 1."""
    high, low = _halves(stream)
    first, second = high * count >> 32, low * (count - 1) >> 32
    return first, second + (second >= first)
