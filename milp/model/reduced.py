"""What the network bound leaves of the model."""

import numpy as np

from milp.model.formulation import Region
from milp.network.reduction import reduce
from milp.standing import Standing
from psumaa.clock import Clock


def prune(standing: Standing) -> Region:
    """Improve `standing` in half of the time left. Its schedule and an optimal one lie within the region."""
    with Clock(standing.clock.remaining() / 2) as clock:
        reduction = reduce(standing.instance, standing.schedule, clock)
    standing.offer(reduction.schedule.sequence)
    standing.schedule = reduction.schedule  # of two that tie, this one is sure to be within the region
    standing.raise_bound(reduction.bound)
    arcs = np.pad(reduction.arcs, 1)
    arcs[0, 1:-1], arcs[1:-1, -1] = reduction.first, reduction.last
    np.fill_diagonal(arcs, False)
    return Region(arcs, reduction.earliest, reduction.latest)
