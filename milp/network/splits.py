"""Ways to part the schedules of a network into two sets, on what its recent paths disagree about."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from milp.network.graph import Network
from milp.network.grid import penalty_at
from milp.network.lanes import WIDTH
from milp.network.node import Node

_WEIGHT_OF_TIME = 0.01  # where a job costs the same, it hardly matters when it runs


class AtArc(NamedTuple):
    """Either `job` runs right after `before`, which may be the start, or it does not."""

    before: int
    job: int

    def impose(self, network: Network, holds: bool) -> None:
        leaves = network.arcs["job"] == self.before
        enters = np.repeat(network.cells["job"][:-1] == self.job, np.diff(network.cells["arcs"]))
        network.arcs["mask"][leaves != enters if holds else leaves & enters] = 0


class AtEnd(NamedTuple):
    """Either `job` comes last, or it does not."""

    job: int

    def impose(self, network: Network, holds: bool) -> None:
        network.states["final"][(network.states["job"] == self.job) != holds] = 0
        if holds:
            network.arcs["mask"][network.arcs["job"] == self.job] = 0


class AtStep(NamedTuple):
    """Either `job` ends by `step`, or after it."""

    job: int
    step: int

    def impose(self, network: Network, holds: bool) -> None:
        cells, counts = network.cells[:-1], np.diff(network.cells["arcs"])
        own = cells["job"] == self.job
        now = cells["position"][own] - network.states["base"][cells["state"][own]]
        by_then = ((1 << (self.step + 1 - now).clip(0, WIDTH)) - 1).astype(np.uint16)
        network.arcs["mask"][np.repeat(own, counts)] &= np.repeat(by_then if holds else ~by_then, counts[own])


def at_arc(node: Node) -> AtArc | None:
    """The arc nearest to taking half of what leaves its first job or enters its second, by worth."""
    n = node.jobs
    arcs = _joined(np.append(n, jobs[:-1]) * n + jobs for jobs, _ in node.paths)
    flow = np.bincount(arcs, minlength=(n + 1) * n).reshape(n + 1, n)
    share = flow / np.maximum(1, np.maximum(flow.sum(axis=0), flow.sum(axis=1)[:, None]))
    score = share * (1 - share) * (1 + np.abs(node.ascent.centre))
    return AtArc(*divmod(int(score.argmax()), n)) if score.any() else None


def from_end(node: Node) -> AtArc | AtEnd | None:
    """The commonest job at the last position where the paths differ. Lateness is decided there."""
    tails = [[*jobs[::-1].tolist(), node.jobs] for jobs, _ in node.paths]
    following = None
    for column in zip(*tails, strict=False):
        job, count = Counter[int](column).most_common(1)[0]
        if count < len(column):
            return AtEnd(job) if following is None else AtArc(job, following)
        following = job
    return None


def at_step(node: Node) -> AtStep | None:
    """The job and step that best part its ends into early and late: in what they cost, or else in time."""
    instance, grid = node.standing.instance, node.relaxation.grid
    jobs, steps = (_joined(path[row] for path in node.paths) for row in (0, 1))
    order = np.lexsort((steps, jobs))
    jobs, steps = jobs[order], steps[order]
    side = np.where(steps * grid.step < instance.due_start[jobs], -1.0, 1.0)
    value = side * penalty_at(instance, grid, jobs, steps)
    value += _WEIGHT_OF_TIME * (1 + np.abs(node.ascent.centre[jobs])) * steps / grid.latest.max()
    counts = np.maximum(1, np.bincount(jobs))
    below_mean = np.cumsum((np.bincount(jobs, value) / counts)[jobs] - value) / counts[jobs]
    parts = np.flatnonzero((np.diff(jobs) == 0) & (np.diff(steps) > 0))
    if len(parts) == 0:
        return None
    best = parts[below_mean[parts].argmax()]
    return AtStep(int(jobs[best]), int(steps[best] + steps[best + 1]) // 2)


def _joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.int64), *arrays])
