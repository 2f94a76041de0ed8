"""Branch and bound above the network: what replaces a node.

A node is either given more memory or split. Which pays better depends on the instance, so a record is kept of
what each move has gained for the growth that it caused.
"""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from statistics import geometric_mean

from milp.core.engine import Effort, OutOfRoomError
from milp.core.tree import Tree
from milp.lagrangian import splits
from milp.lagrangian.families import Families
from milp.lagrangian.node import Beams, ClosedError, Node

_LARGEST = 2_000_000  # network size beyond which a node is only split
_WORKING_COPIES = 8  # the room that a thread needs, in networks with their labels
_TRIAL_EVERY = 8  # moves; then the one that has waited longest gets a turn
_FADING = 0.8
_OPEN_SHARE = 0.5  # of the room, for the open nodes


class Branching:
    def __init__(self, beams: Beams, work: int, effort: Effort, families: Families | None = None) -> None:
        self.beams, self.work, self.effort, self.families = beams, work, effort, families
        self._moves: dict[str, Callable[[Node], list[Node] | None]] = {
            "arc": partial(_parts, splits.at_arc),
            "step": partial(_parts, splits.at_step),
            "end": partial(_parts, splits.from_end),
            "remember": _remembering,
        }
        self._records = {move: _Record() for move in self._moves}
        self._count, self._lock = 0, threading.Lock()

    def solve(self, root: Node) -> None:
        """Until there is a proof. Raises OutOfTimeError or OutOfRoomError."""
        effort, shelf = self.effort, int(_OPEN_SHARE * self.effort.room)
        workers = max(1, min(effort.workers, (effort.room - shelf) // (_WORKING_COPIES * root.nbytes)))
        if workers > 1:
            effort.claim_workers()
        root.report, root.relaxation.room = lambda bound: None, (effort.room - shelf) // workers
        tree = Tree(root, self._expand, root.bounds, shelf)
        del root
        tree.grow(workers, lambda: effort.pause(self.work / workers))

    def _expand(self, node: Node) -> list[Node]:
        children, node.relaxation.work = [], 0
        with suppress(ClosedError):
            self.beams.search_if_due(node, self.work // 2)
            children = [node] if node.is_too_coarse and node.refine(_LARGEST) else self._branch(node)
        for child in children:
            child.relaxation.drop_labels()
        with self._lock:
            self.work += node.relaxation.work
        return children

    def _choose(self, node: Node) -> str:
        moves = [move for move in self._moves if move != "remember" or node.relaxation.size < _LARGEST]
        with self._lock:
            self._count += 1
            if self._count <= len(self._moves) or self._count % _TRIAL_EVERY == 0:
                move = min(moves, key=lambda move: self._records[move].last_used)
            else:
                move = max(moves, key=lambda move: self._records[move].merit)
            self._records[move].last_used = self._count
        return move

    def _branch(self, node: Node) -> list[Node]:
        """The chosen move, or if it cannot be made, another. Memory that does not pay is taken back."""
        node.relaxation.drop_labels()
        can_split = not (node.spent or node.is_complete)
        if can_split and not node.relaxation.windows.needed.all():
            children = _parts(splits.at_job, node)
            if children is not None:
                return children
        if self.families and can_split:
            children = _parts(partial(splits.at_family, families=self.families), node)
            if children is not None:
                return children
        wanted = self._choose(node)
        for move in dict.fromkeys([wanted, *self._moves]) if can_split else ():
            children = self._moves[move](node)
            if children is not None:
                merit = self._records[move].note(node, children)
                pays = merit >= max(record.merit for record in self._records.values()) / 2
                return children if pays or move != "remember" or move != wanted or not children else [node]
        node.finish()
        raise OutOfRoomError


def _remembering(node: Node) -> list[Node] | None:
    child = node.fork()
    try:
        return [child] if child.refine(min(_LARGEST, 3 * node.relaxation.size)) else None
    except ClosedError:
        return []
    finally:
        node.relaxation.work = child.relaxation.work


def _parts(choose: Callable[[Node], list[splits.Part]], node: Node) -> list[Node] | None:
    parts, children = choose(node), []
    for part in parts:
        child = node.fork()
        part.impose(child.relaxation)
        child.paths.clear()
        with suppress(ClosedError):
            child.prune()
            child.adjust()
            children.append(child)
        child.relaxation.drop_labels()
        node.relaxation.work = child.relaxation.work
    return children if parts else None


class _Record:
    """What a move has lately gained, as a share of the gap, and how much it made the networks grow."""

    def __init__(self) -> None:
        self.last_used, self._gain, self._growth = 0, 0.0, 0.0

    @property
    def merit(self) -> float:
        return self._gain / self._growth if self._growth else 0.0

    def note(self, parent: Node, children: list[Node]) -> float:
        """Returns the merit of this one move. A split that raises only one side is worth little."""
        shares = [(child.ascent.top - parent.ascent.top) / max(parent.gap, 1e-9) for child in children]
        gain = geometric_mean(min(0.5, max(0.002, share)) for share in shares) if shares else 0.5
        size = sum(child.relaxation.size for child in children) / parent.relaxation.size
        growth = 0.2 + math.log(max(1.0, size))
        self._gain, self._growth = _FADING * self._gain + gain, _FADING * self._growth + growth
        return gain / growth
