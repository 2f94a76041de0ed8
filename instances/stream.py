"""Random numbers for the recipes, the same on every machine and version."""

import hashlib

import numpy as np

from psumaa.instance import Ints


class Stream:
    """Random integers read from SHAKE-256, since numpy does not promise to keep its own streams."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._draws = 0

    def integers(self, low: int, high: int | Ints, count: int) -> Ints:
        """`count` integers, uniform from `low` to `high`, both included."""
        self._draws += 1
        noise = hashlib.shake_256(f"{self._key} {self._draws}".encode()).digest(8 * count)
        return low + np.frombuffer(noise, "<i8") % (high - low + 1)

    def matrix(self, low: int, high: int, size: int) -> Ints:
        return self.integers(low, high, size * size).reshape(size, size)

    def family_matrix(self, low: int, high: int, families: int, size: int) -> Ints:
        """Each job joins a family. An entry is 0 within a family, and depends only on the two families."""
        family = self.integers(0, families - 1, size)
        between = self.matrix(low, high, families)
        np.fill_diagonal(between, 0)
        return between[np.ix_(family, family)]
