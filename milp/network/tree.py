"""Branch and bound above the network, on any number of threads, for what dives do not close.

A node is either given more memory or split in two. Which pays better depends on the instance, so the tree
keeps count of what each move has gained for the growth that it caused. An optimal schedule within the
ceiling is always a path of some open node, so the least of their bounds is valid.
"""

import contextvars
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from statistics import geometric_mean

from milp.engine import Effort
from milp.network import splits
from milp.network.graph import OutOfRoomError
from milp.network.node import Beams, ClosedError, Node

_MOVES = {"arc": splits.at_arc, "step": splits.at_step, "end": splits.from_end, "remember": None}
_LARGEST = 2_000_000  # network size beyond which a node is only split
_WORKING_COPIES = 8  # the room that a thread needs, in networks with their labels
_TRIAL_EVERY = 8  # moves; then the one that has waited longest gets a turn
_FADING = 0.8
_SHELF_SHARE, _BEST_FIRST_SHARE = 0.5, 0.6  # of the room for open nodes; of that, before going depth first
SECONDS_PER_WORK = 3e-9


class Tree:
    def __init__(self, root: Node, beams: Beams, work: int, effort: Effort) -> None:
        self.standing, self.beams, self.work, self.effort = root.standing, beams, work, effort
        root.report = lambda bound: None
        self._open, self._in_hand = [root], dict[int, int]()  # the bounds of the nodes being worked on
        self._shelf, self._held = int(_SHELF_SHARE * effort.room), root.relaxation.network_bytes
        fitting = (effort.room - self._shelf) // (_WORKING_COPIES * self._held)
        self._workers = max(1, min(effort.workers, fitting))
        self._records = {move: _Record() for move in _MOVES}
        self._moves, self._ended, self._turn = 0, False, threading.Condition()

    def grow(self) -> None:
        """Until there is a proof. Raises OutOfTimeError or OutOfRoomError."""
        helpers = []
        with ThreadPoolExecutor(self._workers) as pool:
            with suppress(RuntimeError):  # the system has no room for another thread
                for _ in range(1, self._workers):
                    self.effort.claim_workers()
                    helpers.append(pool.submit(contextvars.copy_context().run, self._labour, False))
            self._labour(leads=True)
        for helper in helpers:
            helper.result()

    def _labour(self, leads: bool) -> None:
        """A node whose move fails stays in hand, so no later bound passes its own."""
        try:
            while taken := self._take():
                node, move = taken
                work, children = self._expand(node, move)
                self._put(node, children, work)
                del taken, node, children
                if leads:
                    self.effort.pause(self.work * SECONDS_PER_WORK / self._workers)
        finally:
            with self._turn:
                self._ended = True
                self._turn.notify_all()

    def _take(self) -> tuple[Node, str] | None:
        with self._turn:
            self._turn.wait_for(lambda: self._ended or self._open or not self._in_hand)
            if self._ended or not self._open or self.standing.proven:
                return None
            if self._held > self._shelf:
                raise OutOfRoomError
            crowded = self._held > _BEST_FIRST_SHARE * self._shelf
            node = self._open[-1] if crowded else min(self._open, key=lambda node: node.ascent.top)
            self._in_hand[id(node)] = node.relaxation.bound
            self._open.remove(node)
            self._held -= node.relaxation.network_bytes
            return node, self._choose(node)

    def _put(self, parent: Node, children: list[Node], work: int) -> None:
        with self._turn:
            self.work, cost = self.work + work, self.standing.cost
            nodes = self._open + sorted(children, key=lambda node: -node.ascent.top)
            self._open = [node for node in nodes if node.relaxation.bound < cost]
            del self._in_hand[id(parent)]  # only now, as memory may run out at any line
            self._held += sum(node.relaxation.network_bytes for node in children)
            if len(self._open) < len(nodes):
                self._held = sum(node.relaxation.network_bytes for node in self._open)
            bounds = [cost, *self._in_hand.values(), *(node.relaxation.bound for node in self._open)]
            self.standing.raise_bound(min(bounds))
            self._turn.notify_all()

    def _choose(self, node: Node) -> str:
        moves = [move for move in _MOVES if move != "remember" or node.relaxation.size < _LARGEST]
        self._moves += 1
        if self._moves <= len(_MOVES) or self._moves % _TRIAL_EVERY == 0:
            move = min(moves, key=lambda move: self._records[move].last_used)
        else:
            move = max(moves, key=lambda move: self._records[move].merit)
        self._records[move].last_used = self._moves
        return move

    def _expand(self, node: Node, move: str) -> tuple[int, list[Node]]:
        """The work done, and the nodes that replace this one."""
        relaxation, children = node.relaxation, []
        relaxation.room, relaxation.work = (self.effort.room - self._shelf) // self._workers, 0
        with suppress(ClosedError):
            self.beams.search_if_due(node, self.work // 2)
            if node.is_complete:
                node.finish()
                raise OutOfRoomError
            children = [node] if node.is_too_coarse and node.refine(_LARGEST) else self._make(move, node)
        for child in children:
            child.relaxation.drop_labels()
        return relaxation.work, children

    def _make(self, wanted: str, node: Node) -> list[Node]:
        """This move, or if it cannot be made, another. Memory that does not pay is taken back."""
        node.relaxation.drop_labels()
        for move in dict.fromkeys([wanted, *_MOVES]) if not node.spent else ():
            choose = _MOVES[move]
            children = _remembering(node) if choose is None else _parts(node, choose(node))
            if children is not None:
                merit = self._records[move].note(node, children)
                pays = merit >= max(record.merit for record in self._records.values()) / 2
                return children if choose or pays or move != wanted or not children else [node]
        raise OutOfRoomError


def _remembering(node: Node) -> list[Node] | None:
    child = node.fork()
    try:
        return [child] if child.refine(min(_LARGEST, 3 * node.relaxation.size)) else None
    except ClosedError:
        return []
    finally:
        node.relaxation.work = child.relaxation.work


def _parts(node: Node, split: splits.AtArc | splits.AtEnd | splits.AtStep | None) -> list[Node] | None:
    if split is None:
        return None
    children = []
    for holds in (True, False):
        child = node.fork()
        split.impose(child.relaxation.network, holds)
        child.paths.clear()
        with suppress(ClosedError):
            child.prune()
            child.adjust()
            children.append(child)
        child.relaxation.drop_labels()
        node.relaxation.work = child.relaxation.work
    return children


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
