"""Find families in the numbers: groups of jobs with short setups within, and long ones between."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from psumaa.instance import Instance, Ints

_MOST_FAMILIES = 12
_CONTRAST = 3  # a typical changeover is at least this many times a typical setup within a family


class Families(NamedTuple):
    """`of[j]` numbers job j's family, and `changeover` is the mean setup between two."""

    of: Ints
    number: int
    changeover: float


_found: "WeakKeyDictionary[Instance, Families | None]" = WeakKeyDictionary()


def long_changeovers(instance: Instance) -> Families | None:
    """The families, if a changeover between them takes on average as long as a job.

    The bound is weak there: a mix of paths, each of which serves one family, is on time and hardly changes
    over. Memory mends that slowly, and branching on the family at a step quickly.
    """
    if (instance.setup >= instance.processing_time.mean()).mean() < 0.1:  # spares the clustering
        return None
    if instance not in _found:
        _found[instance] = find_families(instance)
    families = _found[instance]
    return families if families and families.changeover >= instance.processing_time.mean() else None


def find_families(instance: Instance) -> Families | None:
    """The clearest grouping by average linkage, if there is one. Any grouping is sound to branch on."""
    n = len(instance)
    distance = (instance.setup + instance.setup.T) / 2
    np.fill_diagonal(distance, np.inf)
    group, size, slack = np.arange(n), np.ones(n), 0.1 * instance.processing_time.mean()
    chosen, clearest, height = np.zeros(n, np.int64), 0.0, 0.0
    for count in range(n, 1, -1):
        kept, merged = divmod(int(distance.argmin()), n)
        nearest = float(distance[kept, merged])
        contrast = (nearest + slack) / (height + slack)
        if count <= min(_MOST_FAMILIES, n - 1) and contrast > clearest:
            chosen, clearest = group.copy(), contrast
        row = (size[kept] * distance[kept] + size[merged] * distance[merged]) / (size[kept] + size[merged])
        distance[kept], distance[:, kept] = row, row
        distance[merged], distance[:, merged] = np.inf, np.inf
        size[kept] += size[merged]
        group[group == merged], height = kept, nearest
    family = np.unique(chosen, return_inverse=True)[1]
    apart = family[:, np.newaxis] != family
    if apart.any():
        changeover = float(instance.setup[apart].mean())
        if changeover > _CONTRAST * instance.setup[~apart].sum() / ((~apart).sum() - n):
            return Families(family, int(family.max()) + 1, changeover)
    return None
