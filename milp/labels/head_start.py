"""The label search ahead of the network, for about as long as the network would take to get going.

Narrow windows need no more. Where they are wide, the network's bound is the stronger, and takes over.
"""

import math

from milp.engine import Effort
from milp.labels import engine
from milp.labels.engine import suits, warm_ups
from milp.network.sizing import expected_seconds, first_grid
from milp.standing import Standing

__all__ = ["run", "suits", "warm_ups"]

_LEAST_SECONDS, _NETWORK_STARTS = 0.1, 2


def run(standing: Standing, effort: Effort) -> str | None:
    grid = first_grid(standing.instance, standing.cost, effort.room)
    network = math.inf if grid is None else expected_seconds(grid)
    return engine.run(standing, effort, _LEAST_SECONDS + _NETWORK_STARTS * network)
