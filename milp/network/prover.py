"""Close the gap: raise the bound, search for better schedules, and give the network memory, in turns.

Memory makes the network grow with the distance from the bound to the ceiling. So when the network
outgrows its budget, a *dive* lowers the ceiling as far as needed to stay within it. A dive either finds
and proves the optimum, or proves that it lies above the lowered ceiling; then the budget is raised.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

from milp.network.graph import OutOfRoomError
from milp.network.grid import Grid
from milp.network.node import Beams, ClosedError, Node
from milp.network.relaxation import Relaxation
from milp.network.scouting import scout
from milp.standing import Standing
from psumaa.clock import Clock

_PASSES_PER_PRUNING = 15
_STALL = 0.05  # the first ascent ends when two prunings close less than this share of the gap
_STALL_WHEN_LARGE = 0.005  # passes then cost far less than memory, and the bound may rise again after a lull
_FIRST_BUDGET = 2000  # network size per job
_BUDGET_GROWTH = 4
_TIGHT = 0.03  # a bound within this share of the cost is worth a first pruning at once
_GAP_TO_DIVE_ON = 0.63  # squared, then cubed, and so on: the share left at which a dive beats branching
_NEAR = 0.1  # a beam search needs a bound within this share of the cost


class Prover:
    """Works on `standing` until the bound meets the cost. With `keep_ties`, optimal paths are not pruned."""

    def __init__(
        self, standing: Standing, grid: Grid, room: int, clock: Clock, keep_ties: bool = False
    ) -> None:
        margin = 0 if keep_ties else 1
        relaxation = Relaxation(standing.instance, grid, standing.cost - margin, room, clock)
        self.node, self.relaxation = Node(standing, relaxation, margin), relaxation
        self.beams, self.budget = Beams(), _FIRST_BUDGET * self.node.jobs
        self.root: Node | None = None  # as it stood after the first ascent, for branching to start from
        self._cramped = False

    @property
    def over_budget(self) -> bool:
        return self.relaxation.size > self.budget

    def rounds(self, dives: float = math.inf) -> Iterator[None]:
        """Yields between rounds, with the network just pruned and never in a dive. Raises OutOfTimeError.

        It ends with a proof, for lack of room, or after this many dives if much of the gap is left.
        """
        node = self.node
        with suppress(ClosedError, OutOfRoomError):
            yield from self._first_ascent()
            scout(node)
            if math.isfinite(dives) and self.relaxation.spare_bytes > 2 * self.relaxation.network_bytes:
                self.root = node.fork()
                self.relaxation.room -= self.relaxation.network_bytes
            while not node.is_complete:
                self.beams.search_if_due(node, self.relaxation.work)
                yield
                if self.over_budget or not self._refine(node):
                    self._dive()
                    dives -= 1
                    if dives <= 0 and self._gap_left() > _GAP_TO_DIVE_ON ** (2 - dives):
                        return
            node.finish()
            yield

    def _gap_left(self) -> float:
        """As a share of the root's; 0 if there is no root to branch from."""
        cost = self.relaxation.ceiling + 1
        return (cost - self.relaxation.bound) / max(1, cost - self.root.ascent.top) if self.root else 0.0

    def _first_ascent(self) -> Iterator[None]:
        node, tops = self.node, [-math.inf, -math.inf]
        while len(tops) < 30 + node.jobs and not node.spent:
            node.ascend(
                _PASSES_PER_PRUNING, _TIGHT * self.relaxation.ceiling if len(tops) == 2 else -math.inf
            )
            tops.append(node.ascent.top)
            if (gap := node.gap) < _NEAR * self.relaxation.ceiling:
                self.beams.search_if_due(node, self.relaxation.work)
            yield
            stall = _STALL_WHEN_LARGE if self.over_budget else _STALL
            if tops[-1] - tops[-3] < stall * gap and len(tops) > 4 + node.jobs // _PASSES_PER_PRUNING:
                return

    def _refine(self, node: Node) -> bool:
        done = node.refine(4 * self.budget)
        self._cramped |= not done
        return done

    def _dive(self) -> None:
        trunk = self.relaxation
        if trunk.spare_bytes < trunk.network.arcs.nbytes:
            raise OutOfRoomError
        trunk.drop_labels()
        diver = self.node.fork()
        diver.relaxation.room -= trunk.network_bytes
        with suppress(ClosedError):
            while not diver.is_complete:
                if diver.relaxation.size > self.budget or not self._refine(diver):
                    _lower_ceiling(diver)
            diver.finish()
            self._cramped = True
        trunk.bound, trunk.work = diver.relaxation.bound, diver.relaxation.work
        del diver
        self.budget *= _BUDGET_GROWTH
        self.node.prune()
        if self._cramped:
            self.node.search(4 * self.beams.width)
            raise OutOfRoomError


def _lower_ceiling(node: Node) -> None:
    relaxation = node.relaxation
    if relaxation.ceiling <= relaxation.bound:  # a dive can add nothing to what is known
        raise ClosedError
    relaxation.ceiling = max(relaxation.bound, relaxation.ceiling - 1 - max(0, int(node.gap - 1)) // 6)
    node.prune()
    relaxation.rebuild()
