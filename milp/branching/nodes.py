"""Work on one node: raise its bound, and then close it or split it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from milp.branching import labels
from milp.branching.ascent import PATHS, Ascent, Floats, ascend, evaluate, start_ascent
from milp.branching.decisions import Decision, impose, split_by_family, split_by_job
from milp.branching.families import Families
from milp.branching.graph import Graph, tidy
from milp.branching.passes import Desk, prune
from milp.branching.problem import Prices, Problem, scaled
from milp.network.lanes import WIDTH
from milp.network.two_best import RANGE, make_labels
from milp.standing import Standing
from psumaa.instance import Ints

_PASSES_PER_ROUND = 20
_ROUNDS, _ROOT_ROUNDS = 3, 8  # at least
_STALL = 0.1  # the ascent ends when a round closes less than this share of the gap
_WORK_PER_BATCH, _WORK_PER_NODE = 2**23, 10**5
_NEAR = 0.03  # a search is likely to end if the bound is within this share of the cost
_NEAR_SHARE, _FAR_SHARE = 4, 0.05  # what a node adds to the budget for a search, for each unit of its work
_MOST_SEARCH = 4 * 10**7


@dataclass(frozen=True)
class Shared:
    """What all nodes read."""

    standing: Standing
    problem: Problem
    families: Families
    penalty: Ints
    prices: Prices


@dataclass(frozen=True)
class Node:
    """The paths of `graph` that keep to `decision`. If they hold the optimum, it is at least `bound`."""

    graph: Graph
    decision: Decision
    centre: Floats
    space: Floats
    bound: int = 0
    depth: int = 0
    credit: int = 0  # the budget for a search, as its ancestors have earned it
    failed: tuple[int, float] = (0, np.inf)  # the budget and the gap of their last search


def worker_bytes(n: int, stride: int) -> int:
    """The memory of a worker, but for its prefixes and its copy of a graph."""
    return (2 * n + 1) * stride * 17 + 24 * n * stride + 4 * PATHS * stride + 64 * n * n


class Worker:
    """One thread's means to work on nodes. `watch` is called between batches, and may raise."""

    def __init__(self, shared: Shared, prefixes: int, watch: Callable[[], None]) -> None:
        self.shared, self.watch, self.work = shared, watch, 0
        n, stride = shared.penalty.shape
        blocks = (2 * n + 1) * stride // WIDTH + 1
        ahead, behind = make_labels(blocks * WIDTH, n), make_labels(blocks * WIDTH, n)
        ahead.best[:], ahead.link[:], behind.best[:], behind.link[:] = 0, n, 0, 0
        self.desk = Desk(shared.prices, np.zeros(n, np.int64), ahead, behind, np.zeros(blocks, np.int32))
        self.alive = np.zeros(blocks + 1, np.int32)
        self.paths = np.zeros((PATHS, stride // int(shared.problem.length.min()) + 2), np.int32)
        self.pool = labels.make_pool(n, prefixes, stride)

    def expand(self, node: Node) -> list[Node]:
        """The node's children; none if it holds nothing cheaper than the standing."""
        problem, work = self.shared.problem, self.work
        self.work += _WORK_PER_NODE
        graph = node.graph.copy()
        impose(graph, problem, node.decision)
        ascent = start_ascent(node.centre, node.space, self.paths)
        top = self._raise_bound(graph, ascent, _ROUNDS if node.depth else _ROOT_ROUNDS)
        if top is None:
            return []
        bound, cost = max(node.bound, -scaled(-top, -self.shared.prices.shift)), self.shared.standing.cost
        decisions = split_by_family(problem, self.shared.families, self.paths, self.desk, graph.stride)
        failed, gap = node.failed, cost - bound
        near = not decisions or gap <= _NEAR * cost + 1
        credit = node.credit + int((self.work - work) * (_NEAR_SHARE if near else _FAR_SHARE))
        budget = min(credit, _MOST_SEARCH)
        labels.find_spans(graph, self.pool.span)
        decisions = decisions or split_by_job(self.pool.span[-1])
        if budget > 2 * failed[0] or (near and gap < 0.7 * failed[1]) or not decisions:
            if self._search(graph, budget if decisions else 2**62):
                return []
            failed = budget, gap
        if not decisions:
            raise MemoryError
        tidy(graph, problem.lag, self.alive)
        child = Node(
            graph.copy(), node.decision, ascent.centre, ascent.space, bound, node.depth + 1, credit, failed
        )
        return [replace(child, decision=each) for each in decisions]

    @property
    def _target(self) -> int:
        """The highest scaled bound that leaves room for a better schedule."""
        return scaled(self.shared.standing.cost - 1, self.shared.prices.shift)

    def _raise_bound(self, graph: Graph, ascent: Ascent, least_rounds: int) -> int | None:
        """Ascend and prune in turns. Returns the scaled bound, or None if it passes the target."""
        tops: list[int] = []
        while True:
            size, target = tidy(graph, self.shared.problem.lag, self.alive), self._target
            reach = int(0.99 * RANGE) - target
            is_schedule = self._ascend(graph, ascent, size, target, reach)
            if ascent.walk["top"][0] > target:
                return None
            top, target = evaluate(graph, self.desk, ascent.centre, reach)[0], self._target
            if top > target:
                return None
            prune(graph, self.desk, target - int(self.desk.multiplier.sum()))
            self.work += 5 * size
            if is_schedule or (
                len(tops) + 1 >= least_rounds and top - tops[-1] < _STALL * (target - top) + 1
            ):
                return top
            tops.append(top)

    def _ascend(self, graph: Graph, ascent: Ascent, size: int, target: int, reach: int) -> bool:
        """One round of passes. Returns True if it ended on a schedule, which no multipliers can beat."""
        batch = 1 + _WORK_PER_BATCH // (size + 1)
        for done in range(0, _PASSES_PER_ROUND, batch):
            self.watch()
            before = int(ascent.walk["passes"][0])
            is_schedule = ascend(
                graph, self.desk, ascent, min(batch, _PASSES_PER_ROUND - done), target, reach
            )
            top, passes = ascent.walk[0].item()[:2]
            self.work += size * (passes - before)
            if is_schedule:
                path = self.paths[(passes - 1) % PATHS]
                self.shared.standing.offer(path[path[0] : 0 : -1] // graph.stride)
            if is_schedule or top > target:
                return is_schedule
        return False

    def _search(self, graph: Graph, budget: int) -> bool:
        """Returns True if that closed the node."""
        self.watch()
        shared, order = self.shared, np.empty(len(self.desk.multiplier), np.int64)
        limit = self._target - int(self.desk.multiplier.sum())
        outcome, work = labels.search(
            graph, self.desk, shared.problem, shared.penalty, self.pool, limit, budget, order
        )
        self.work += work
        if outcome >= 0:
            shared.standing.offer(order)
        return outcome != labels.GAVE_UP
