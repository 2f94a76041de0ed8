"""Branch and bound, best node first, on any number of threads."""

import heapq
import itertools
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np

from milp.branching.decisions import Decision
from milp.branching.families import Families
from milp.branching.graph import ARC, CELL, first_graph, first_size
from milp.branching.labels import pool_bytes
from milp.branching.nodes import Node, Shared, Worker, worker_bytes
from milp.branching.problem import Problem, make_prices, penalties, row_length
from milp.engine import Effort
from milp.network.graph import MAX_INDEX, OutOfTimeError, watch
from milp.standing import Standing
from psumaa.clock import Clock

_MOST_ARCS = 3 * 10**7  # a pass cannot be interrupted
_MOST_PREFIXES = 400_000
_LEAST_GRAPHS = 4  # room for so many of the first graph's size
_SECONDS_PER_WORK = 3e-9


def most_workers(problem: Problem, room: int) -> int:
    """How many threads the room has working memory for; 0 if the graph is too large."""
    (cells, arcs), n, stride = first_size(problem), len(problem.length), row_length(problem)
    if arcs + 4 * cells > _MOST_ARCS or (2 * n + 2) * stride > MAX_INDEX:
        return 0
    graph = cells * CELL.itemsize + arcs * ARC.itemsize
    spare = 3 * room // 4 - 32 * n * stride - _LEAST_GRAPHS * graph  # a quarter is for prefixes
    return max(0, spare // (worker_bytes(n, stride) + 2 * graph))


class Tree:
    """Every schedule that is cheaper than the standing has an open node. `report` is told each new bound."""

    def __init__(
        self,
        standing: Standing,
        problem: Problem,
        families: Families,
        effort: Effort,
        report: Callable[[int], None],
    ) -> None:
        instance, n = standing.instance, len(standing.instance)
        penalty = penalties(instance, problem)
        prices = make_prices(instance, problem, penalty, standing.cost)
        self.shared, self.effort, self.report = (
            Shared(standing, problem, families, penalty, prices),
            effort,
            report,
        )
        graph = first_graph(problem, penalty, lambda: watch(effort.clock))
        count = max(1, min(effort.workers, most_workers(problem, effort.room) // 2))
        prefixes = max(4 * n * n, min(_MOST_PREFIXES, effort.room // 4 // count // pool_bytes(n, 1)))
        self.stopped = threading.Event()
        look = partial(_watch, self.stopped, effort.clock)  # a method would make a cycle, and hold the memory
        self.workers = [Worker(self.shared, prefixes, look) for _ in range(count)]
        each = worker_bytes(n, graph.stride) + pool_bytes(n, prefixes) + 2 * graph.nbytes
        self.room = effort.room - 2 * penalty.nbytes - count * each
        self.open: list[tuple[int, int, Node]] = []  # a heap by bound, then newest first
        self.busy: dict[Worker, Node] = {}
        self.users: Counter[int] = Counter()  # how many nodes share each graph
        self.held = 0
        self._tickets, self._changed = itertools.count(0, -1), threading.Condition()
        centre = np.full(n, np.ldexp(standing.cost / n / 4, prices.shift))
        self._push(Node(graph, Decision(np.ones(n, np.bool_)), centre, np.eye(n)))

    @property
    def seconds(self) -> float:
        """The work so far, as a repeatable estimate."""
        return _SECONDS_PER_WORK * sum(worker.work for worker in self.workers)

    def grow(self, pause: Callable[[], None]) -> None:
        """Work until no node is left, with a `pause` between nodes. Raises OutOfTimeError or MemoryError."""
        with ThreadPoolExecutor(len(self.workers)) as pool:
            try:
                helpers = [pool.submit(self._work, worker, lambda: None) for worker in self.workers[1:]]
                self._work(self.workers[0], pause)
            finally:
                self._stop()
        for helper in helpers:
            helper.result()
        if self.open or self.busy:
            raise OutOfTimeError

    def _work(self, worker: Worker, pause: Callable[[], None]) -> None:
        try:
            with suppress(OutOfTimeError):
                while node := self._take(worker):
                    self._finish(
                        worker, worker.expand(node) if node.bound < self.shared.standing.cost else []
                    )
                    pause()
        finally:
            self._stop()

    def _stop(self) -> None:
        with self._changed:
            self.stopped.set()
            self._changed.notify_all()

    def _take(self, worker: Worker) -> Node | None:
        """The node with the lowest bound, or the deepest when memory is short, since that closes soonest."""
        with self._changed:
            self._changed.wait_for(lambda: self.open or not self.busy or self.stopped.is_set())
            if self.stopped.is_set() or not self.open:
                return None
            if self.held > self.room:
                raise MemoryError
            if self.held > 0.7 * self.room:
                entry = self.open.pop(max(range(len(self.open)), key=lambda index: self.open[index][2].depth))
                heapq.heapify(self.open)
            else:
                entry = heapq.heappop(self.open)
            self.busy[worker] = entry[2]
            return entry[2]

    def _finish(self, worker: Worker, children: list[Node]) -> None:
        with self._changed:
            for child in children:
                self._push(child)
            node = self.busy.pop(worker)
            self.users[id(node.graph)] -= 1
            if not self.users[id(node.graph)]:
                del self.users[id(node.graph)]
                self.held -= _bytes(node)
            bounds = [entry[0] for entry in self.open[:1]] + [each.bound for each in self.busy.values()]
            self.report(min([self.shared.standing.cost, *bounds]))
            self._changed.notify_all()

    def _push(self, node: Node) -> None:
        self.held += 0 if id(node.graph) in self.users else _bytes(node)
        self.users[id(node.graph)] += 1
        heapq.heappush(self.open, (node.bound, next(self._tickets), node))


def _watch(stopped: threading.Event, clock: Clock) -> None:
    if stopped.is_set():
        raise OutOfTimeError
    watch(clock)


def _bytes(node: Node) -> int:
    """What a node shares with its siblings, and some for the Python objects."""
    return node.graph.nbytes + node.space.nbytes + 4000
