"""Good schedules for hundreds of jobs, from beams on a network that is pruned far too hard.

Only the arcs of nearly cheapest paths are kept, and the beam may then spend up to the best schedule's cost.
That decides which jobs run far from their windows, where local search is slow. It proves nothing.
"""

from milp.network.node import Node
from milp.network.search import search

_SLACKS = (0.002, 0.003, 0.0045, 0.007, 0.01)  # of the bound; with too little or too much the beam dies out
_WIDTH = 1000
_FAR = 1.02  # a best schedule that is nearer the ceiling leaves too little to gain


def scout(node: Node) -> None:
    """Offer the standing what can be found, if its best schedule is far above the node's ceiling."""
    for slack in _SLACKS:
        best, trunk = node.standing.best, node.relaxation
        if best is None or best.scaled_cost <= _FAR * (trunk.ceiling + 1) or not trunk.grid.exact:
            return
        if trunk.spare_bytes < trunk.network_bytes:
            return
        sequence = _beam(node, min(trunk.ceiling, int((1 + slack) * node.ascent.top)), best.scaled_cost - 1)
        if sequence is not None:
            node.standing.offer(sequence)
        node.prune()


def _beam(node: Node, low: int, high: int) -> list[int] | None:
    """A sequence that costs at most `high`, on the arcs that a ceiling of `low` leaves."""
    trunk = node.relaxation
    trunk.drop_labels()
    copy = trunk.fork()
    copy.room -= trunk.network_bytes

    def prune_to(ceiling: int) -> bool:
        copy.ceiling = ceiling
        copy.evaluate(node.ascent.centre)
        return copy.prune() > 0

    return search(copy, _WIDTH).sequence if prune_to(low) and copy.rebuild() and prune_to(high) else None
