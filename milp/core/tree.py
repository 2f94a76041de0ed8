"""Branch and bound, on any number of threads: best bound first, and depth first when memory is short.

An optimal schedule that is cheaper than the incumbent is always in some open node, so the least of their
bounds is valid.
"""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Generic, Protocol, TypeVar

from milp.core.bounds import Bounds
from milp.core.engine import OutOfRoomError

_BEST_FIRST_SHARE = 0.6  # of the room; then it goes depth first


class Subproblem(Protocol):
    @property
    def bound(self) -> int:
        """No schedule within it that is cheaper than the incumbent costs less."""

    @property
    def estimate(self) -> float:
        """The lowest goes first."""

    @property
    def nbytes(self) -> int: ...


Open = TypeVar("Open", bound=Subproblem)


class Tree(Generic[Open]):
    """`expand` returns the nodes that replace one. The open ones may take `room` bytes."""

    def __init__(self, root: Open, expand: Callable[[Open], list[Open]], bounds: Bounds, room: int) -> None:
        self._expand, self._bounds, self._room = expand, bounds, room
        self._open, self._held = [root], root.nbytes
        self._in_hand: dict[int, int] = {}  # the bounds of the nodes being worked on
        self._ended, self._turn = False, threading.Condition()

    def grow(self, workers: int, pause: Callable[[], None]) -> None:
        """Until there is a proof. This thread calls `pause` between nodes. Raises what `expand` does."""
        helpers = []
        with ThreadPoolExecutor(workers) as pool:
            with suppress(RuntimeError):  # the system has no room for another thread
                for _ in range(1, workers):
                    helpers.append(pool.submit(contextvars.copy_context().run, self._work, lambda: None))
            self._work(pause)
        for helper in helpers:
            helper.result()

    def _work(self, pause: Callable[[], None]) -> None:
        """A node whose expansion fails stays in hand, so no later bound passes its own."""
        try:
            while (node := self._take()) is not None:
                self._put(node, self._expand(node))
                del node
                pause()
        finally:
            with self._turn:
                self._ended = True
                self._turn.notify_all()

    def _take(self) -> Open | None:
        with self._turn:
            self._turn.wait_for(lambda: self._ended or self._open or not self._in_hand)
            if self._ended or not self._open or self._bounds.proven:
                return None
            if self._held > self._room:
                raise OutOfRoomError
            crowded = self._held > _BEST_FIRST_SHARE * self._room
            node = self._open[-1] if crowded else min(self._open, key=lambda node: node.estimate)
            self._in_hand[id(node)] = node.bound
            self._open.remove(node)
            self._held -= node.nbytes
            return node

    def _put(self, parent: Open, children: list[Open]) -> None:
        with self._turn:
            nodes, upper = self._open + sorted(children, key=lambda node: -node.estimate), self._bounds.upper
            self._open = [node for node in nodes if node.bound < upper]
            del self._in_hand[id(parent)]  # only now, as memory may run out at any line
            self._held += sum(node.nbytes for node in children)
            if len(self._open) < len(nodes):
                self._held = sum(node.nbytes for node in self._open)
            self._bounds.raise_lower(min([upper, *self._in_hand.values(), *(n.bound for n in self._open)]))
            self._turn.notify_all()
