"""Raise the bound further by the stored network, which fits once the ceiling is just above the bound.

The sweep tells when each job can end within such a ceiling. The network on those windows either finds the
optimum, or proves that it lies above the ceiling. Then the ceiling is raised.
"""

import copy
from collections.abc import Iterable

from milp.engine import Effort
from milp.large.relaxation import Relaxation
from milp.network.ascent import Ascent
from milp.network.build import first_network_bytes
from milp.network.engine import prove
from milp.network.grid import Grid
from milp.network.relaxation import price_bytes
from milp.standing import Standing

_FIRST_SLACK = 0.01  # of the bound
_GROWTH = 1.7


class _Capped(Standing):
    """A view of a standing whose cost is at most `cap`, though no schedule may be that cheap."""

    def __init__(self, outer: Standing, cap: int) -> None:
        self.outer, self.cap = outer, cap
        super().__init__(outer.best or outer.instance, outer.clock)

    @property
    def cost(self) -> int:
        return min(self.cap, self.outer.cost)

    def offer(self, sequence: Iterable[int]) -> None:
        self.outer.offer(sequence)
        self.best = self.outer.best

    def raise_bound(self, bound: int) -> None:
        super().raise_bound(min(bound, self.cost))
        self.outer.raise_bound(self.bound or 0)


def raise_ceilings(standing: Standing, grid: Grid, ascent: Ascent, effort: Effort) -> None:
    """Go on until there is a proof, or the network outgrows the room. Raises OutOfTimeError."""
    slack = max(1.0, _FIRST_SLACK * ascent.top)
    while not standing.proven and ascent.top > 0:
        capped = _Capped(standing, int(ascent.top + slack) + 1)
        windows = Relaxation(standing.instance, grid, capped.cost - 1, effort.clock).narrow(ascent.centre)
        if first_network_bytes(windows) + price_bytes(windows) > effort.room:
            return
        start = copy.deepcopy(ascent)
        start.restart()
        prove(capped, windows, effort, start)
        if not capped.proven:
            return
        slack *= _GROWTH
