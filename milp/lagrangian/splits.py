"""Ways to part the schedules of a network into sets, on what its recent paths disagree about."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from milp.core.engine import OutOfRoomError
from milp.core.simd import WIDTH
from milp.lagrangian.build import Split
from milp.lagrangian.families import Families
from milp.lagrangian.grid import cost_at
from milp.lagrangian.node import Node
from milp.lagrangian.relaxation import Relaxation
from psumaa import model

_WEIGHT_OF_TIME = 0.01  # where a job costs the same, it hardly matters when it runs
_NEARLY = 0.98
_LEAST_WORTH = 0.05  # no step counts for less than this share of the dearest


class Part(Protocol):
    def impose(self, relaxation: Relaxation) -> None:
        """Remove the paths that are outside this part."""


class AtArc(NamedTuple):
    """Whether `job` runs right after `before`, which may be the start."""

    before: int
    job: int
    holds: bool

    def impose(self, relaxation: Relaxation) -> None:
        network = relaxation.network
        leaves = network.arcs["job"] == self.before
        enters = np.repeat(network.cells["job"][:-1] == self.job, np.diff(network.cells["arcs"]))
        network.arcs["mask"][leaves != enters if self.holds else leaves & enters] = 0


class AtEnd(NamedTuple):
    """Whether `job` comes last."""

    job: int
    holds: bool

    def impose(self, relaxation: Relaxation) -> None:
        network = relaxation.network
        network.states["final"][(network.states["job"] == self.job) != self.holds] = 0
        if self.holds:
            network.arcs["mask"][network.arcs["job"] == self.job] = 0


class AtStep(NamedTuple):
    """Whether `job` ends by `step`."""

    job: int
    step: int
    holds: bool

    def impose(self, relaxation: Relaxation) -> None:
        network = relaxation.network
        cells, counts = network.cells[:-1], np.diff(network.cells["arcs"])
        own = cells["job"] == self.job
        now = cells["position"][own] - network.states["base"][cells["state"][own]]
        by_then = ((1 << (self.step + 1 - now).clip(0, WIDTH)) - 1).astype(np.uint16)
        kept = np.repeat(by_then if self.holds else ~by_then, counts[own])
        network.arcs["mask"][np.repeat(own, counts)] &= kept


class AtJob(NamedTuple):
    """Whether `job` runs."""

    job: int
    holds: bool

    def impose(self, relaxation: Relaxation) -> None:
        network, own = relaxation.network, np.arange(len(relaxation.rejection)) == self.job
        if self.holds:
            relaxation.rejection = np.where(own, model.NEVER, relaxation.rejection)
        else:
            network.arcs["mask"][
                np.repeat(own[network.cells["job"][:-1]], np.diff(network.cells["arcs"]))
            ] = 0


class AtFamily(NamedTuple):
    """None of the jobs that the split bars has the machine at its step."""

    split: Split

    def impose(self, relaxation: Relaxation) -> None:
        if not relaxation.rebuild(self.split):
            raise OutOfRoomError


def _either(kind: type, *arguments: int) -> list[Part]:
    return [kind(*arguments, True), kind(*arguments, False)]


def at_job(node: Node) -> list[Part]:
    """The dearest job that the paths leave out in part, as its multiplier has reached its rejection cost."""
    rejection = node.relaxation.rejection
    share = np.bincount(_joined(path[0] for path in node.paths), minlength=node.jobs) / max(
        1, len(node.paths)
    )
    score = share * (1 - share) * rejection * (node.ascent.centre >= _NEARLY * rejection)
    return _either(AtJob, int(score.argmax())) if score.max() > 0 else []


def at_arc(node: Node) -> list[Part]:
    """The arc nearest to taking half of what leaves its first job or enters its second, by worth."""
    n = node.jobs
    arcs = _joined(np.append(n, jobs[:-1]) * n + jobs for jobs, _ in node.paths)
    flow = np.bincount(arcs, minlength=(n + 1) * n).reshape(n + 1, n)
    share = flow / np.maximum(1, np.maximum(flow.sum(axis=0), flow.sum(axis=1)[:, None]))
    score = share * (1 - share) * (1 + np.abs(node.ascent.centre))
    return _either(AtArc, *divmod(int(score.argmax()), n)) if score.any() else []


def from_end(node: Node) -> list[Part]:
    """The commonest job at the last position where the paths differ. Lateness is decided there."""
    tails = [[*jobs[::-1].tolist(), node.jobs] for jobs, _ in node.paths]
    following = None
    for column in zip(*tails, strict=False):
        job, count = Counter[int](column).most_common(1)[0]
        if count < len(column):
            return _either(AtEnd, job) if following is None else _either(AtArc, job, following)
        following = job
    return []


def at_step(node: Node) -> list[Part]:
    """The job and step that best part its ends into early and late: in what they cost, or else in time."""
    instance, grid = node.bounds.instance, node.relaxation.grid
    jobs, steps = (_joined(path[row] for path in node.paths) for row in (0, 1))
    order = np.lexsort((steps, jobs))
    jobs, steps = jobs[order], steps[order]
    early = steps * grid.step < model.waits_until(instance)[jobs]
    value = np.where(early, -1.0, 1.0) * cost_at(instance, grid, jobs, steps)
    value += _WEIGHT_OF_TIME * (1 + np.abs(node.ascent.centre[jobs])) * steps / grid.latest.max()
    counts = np.maximum(1, np.bincount(jobs))
    below_mean = np.cumsum((np.bincount(jobs, value) / counts)[jobs] - value) / counts[jobs]
    parts = np.flatnonzero((np.diff(jobs) == 0) & (np.diff(steps) > 0))
    if len(parts) == 0:
        return []
    best = parts[below_mean[parts].argmax()]
    return _either(AtStep, int(jobs[best]), int(steps[best] + steps[best + 1]) // 2)


def at_family(node: Node, families: Families) -> list[Part]:
    """Which family has the machine, at a step in a stretch where the paths disagree and time is dear."""
    instance, grid = node.bounds.instance, node.relaxation.grid
    jobs, ends = (_joined(path[row] for path in node.paths) for row in (0, 1))
    before = _joined(np.append(node.jobs, path[0])[:-1] for path in node.paths)
    length, steps, later = (
        instance.processing_time // grid.step,
        int(grid.latest.max()) + 2,
        before < node.jobs,
    )
    begins = (ends - (grid.lag[before, jobs] + length[jobs] + 1) // 2 + 1).clip(0) * later
    served = np.zeros((families.number, steps))  # by how many of the paths
    np.add.at(served, (families.of[jobs], begins), 1)
    np.add.at(served, (families.of[before[later]], begins[later]), -1)
    served = served.cumsum(axis=1)
    earns = (node.ascent.centre[jobs] - cost_at(instance, grid, jobs, ends)) / np.maximum(1, length[jobs])
    worth = np.cumsum(
        np.bincount((ends - length[jobs]).clip(0), earns, steps) - np.bincount(ends, earns, steps)
    )
    mixed = served[:, 0].sum() ** 2 - (served * served).sum(axis=0)
    mixed *= np.maximum(0, worth) + _LEAST_WORTH * np.abs(worth).max() + 1e-9
    half = 1 + min(steps, int(families.changeover / grid.step) // 2)
    sums = np.cumsum(np.concatenate([np.zeros(half + 1), mixed, np.zeros(half)]))
    step = int(np.argmax(mixed * (sums[2 * half + 1 :] - sums[: -2 * half - 1])))
    if mixed[step] == 0:
        return []
    used = served[:, step] > 0
    groups = [*(families.of == family for family in np.flatnonzero(used)), ~used[families.of]]
    return [AtFamily(Split(np.append(~group, False), length, step)) for group in groups if group.any()]


def _joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.int64), *arrays])
