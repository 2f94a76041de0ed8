"""What the network bound leaves of the model."""

import numpy as np

from milp import incumbents
from milp.model.task import Region
from milp.network import reduction as network
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Instance
from psumaa.warmup import WarmUp


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [*incumbents.warm_ups(instance), *network.warm_ups(instance)]


def prune(standing: Standing) -> Region:
    """Improve `standing` in half of the time left. Its schedule and an optimal one lie within the region."""
    with Clock(standing.clock.remaining() / 2) as clock:
        reduction = network.reduce(standing.instance, standing.best, clock)
    if reduction.schedule is not None:
        standing.offer(reduction.schedule.sequence)
        standing.best = reduction.schedule  # of two that tie, this one is sure to be within the region
    standing.raise_bound(reduction.bound)
    arcs = np.pad(reduction.arcs, 1)
    arcs[0, 1:-1], arcs[1:-1, -1] = reduction.first, reduction.last
    np.fill_diagonal(arcs, False)
    stranded = not (arcs[:-1].any(axis=1).all() and arcs[:, 1:].any(axis=0).all())
    if standing.best is None and (stranded or (reduction.earliest > reduction.latest).any()):
        standing.raise_bound(standing.cost)
    return Region(arcs, reduction.earliest, reduction.latest)
