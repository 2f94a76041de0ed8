"""A network with its multipliers and its memory, and the steps that raise its bound."""

import copy
import math
from collections import deque
from collections.abc import Callable

import numpy as np

from milp.core.ascent import Floats, start_ascent, subgradient
from milp.core.bounds import Bounds
from milp.lagrangian.build import plain_split
from milp.lagrangian.grid import rounding_loss
from milp.lagrangian.relaxation import Relaxation
from psumaa.instance import Ints

_PASSES_PER_ROUND = 40
_JOBS_PER_ROUND = 3
_ROUNDING_SHARE = 0.4  # steps are halved once rounding makes up this share of the gap
_BEAM_SHARE = 0.2  # of the work on the bound
_NARROWEST_BEAM = 30


class ClosedError(Exception):
    """The network has nothing more to give at this cutoff."""


class Node:
    """The cutoff stays `margin` below the upper bound. `report` is told each bound."""

    def __init__(self, bounds: Bounds, relaxation: Relaxation, margin: int) -> None:
        self.bounds, self.relaxation, self.margin = bounds, relaxation, margin
        self.report: Callable[[int], None] = bounds.raise_lower
        self.jobs, self.ascent = len(bounds.instance), start_ascent(bounds.instance, bounds.incumbent)
        self.remembered = np.zeros(self.jobs, np.bool_)
        self.paths: deque[Ints] = deque(maxlen=_PASSES_PER_ROUND)  # the latest, each as jobs over steps
        self.spent = False  # on a coarse grid, the cheapest path is a schedule: only a finer one can help

    @property
    def bound(self) -> int:
        return self.relaxation.bound

    @property
    def estimate(self) -> float:
        return self.ascent.top

    @property
    def nbytes(self) -> int:
        return self.relaxation.network_bytes + 8 * self.jobs**2

    @property
    def gap(self) -> float:
        return self.relaxation.cutoff + 1 - self.ascent.top

    @property
    def is_complete(self) -> bool:
        """Every path is a schedule, at its true cost."""
        return self.relaxation.grid.exact and bool(self.remembered.all())

    @property
    def is_too_coarse(self) -> bool:
        grid, best = self.relaxation.grid, self.bounds.incumbent
        if grid.exact:
            return False
        loss = 0 if best is None else rounding_loss(best, grid.step)
        return self.spent or bool(self.remembered.all()) or loss > _ROUNDING_SHARE * self.gap

    def fork(self) -> "Node":
        """A copy that can go its own way. It has no labels until they are next needed."""
        other = copy.copy(self)
        other.relaxation, other.ascent = self.relaxation.fork(), copy.deepcopy(self.ascent)
        other.remembered, other.paths = self.remembered.copy(), self.paths.copy()
        return other

    def ascend(self, passes: int, enough: float = -math.inf) -> None:
        """Pass this many times, or until the gap is below `enough`, and prune."""
        for _ in range(passes):
            value, path, slope = self._evaluate(self.ascent.point)
            self.paths.append(path)
            self.ascent.tell(value, slope, self._target(value))
            if self.gap < enough or not slope.any():
                break
        if self.prune() < 0.8 * len(self.relaxation.network.arcs):
            self.relaxation.rebuild()
            self.prune()

    def adjust(self) -> None:
        """Compact the network after a change, and adjust the multipliers to it."""
        self.relaxation.rebuild()
        self.ascent.restart()
        self.ascend(_PASSES_PER_ROUND)

    def prune(self) -> int:
        """Returns the arcs left."""
        self._evaluate(self.ascent.centre)
        left = self.relaxation.prune()
        self._settle()
        return left

    def refine(self, most: int) -> bool:
        """Halve the steps, or remember a few more jobs until the size passes `most`. False without room."""
        done = self.halve_steps() if self.is_too_coarse else self._remember(most)
        if done:
            self.adjust()
        return done

    def search(self, width: int) -> bool:
        """A beam search. Returns False if a wider one cannot help."""
        self.prune()
        outcome, roomy = self.relaxation.search(width)
        if outcome.sequence is not None:
            self.bounds.offer(outcome.sequence, outcome.cost)
        # An optimal schedule was either found, or is among those that the beam missed.
        self.relaxation.bound = max(self.relaxation.bound, min(outcome.bound, self.bounds.upper))
        self._settle()
        return roomy and not self.bounds.proven

    def finish(self) -> None:
        """The network can give no more, so search as widely as there is room for."""
        width = 1000
        while self.search(width):
            width *= 4

    def _target(self, value: float) -> float:
        """A guess at the optimum, for the size of the first step. Without an incumbent the cutoff is none."""
        cutoff = self.relaxation.cutoff
        return (
            cutoff + 1 if self.bounds.incumbent else min(cutoff + 1, value + max(abs(value), cutoff / 100, 1))
        )

    def _evaluate(self, multipliers: Floats) -> tuple[float, Ints, Floats]:
        value, path = self.relaxation.evaluate(multipliers)
        slope = subgradient(multipliers, path[0], self.relaxation.rejection)
        if not slope.any():  # a schedule, but perhaps for its precedences
            self.bounds.offer(path[0])
            self.spent = not self.relaxation.grid.exact
        self._settle()
        return value, path, slope

    def _settle(self) -> None:
        """Trade news with the shared bounds, which another thread may have improved."""
        relaxation = self.relaxation
        relaxation.cutoff = min(relaxation.cutoff, self.bounds.upper - self.margin)
        self.report(relaxation.bound)
        if relaxation.exhausted:
            raise ClosedError

    def halve_steps(self) -> bool:
        if not self.relaxation.halve_steps():
            return False
        self.spent = False
        self.prune()
        return True

    def _remember(self, most: int) -> bool:
        for job in self._jobs_to_remember():
            if not self.relaxation.rebuild(plain_split(self.jobs, job)):
                return False
            self.remembered[job] = True
            self.prune()
            if self.relaxation.size > most:
                break
        return True

    def _jobs_to_remember(self) -> list[int]:
        """The jobs that recent paths miss, repeat or misplace most, for the share of the network they split.

        A job whose multiplier is near 0 comes last, as paths gain nothing by their faults with it.
        """
        network = self.relaxation.network
        arcs_before = network.cells["arcs"][network.blocks]
        first, last = self.relaxation.live_blocks()
        share = np.maximum(0, arcs_before[last + 1] - arcs_before[first]) / max(1, arcs_before[-1])
        faults = sum(self._faults(path[0]) for path in self.paths)
        worth = np.abs(self.ascent.centre)
        worth = np.minimum(worth / (worth.mean() + 1e-9), 0.5) + 1e-3
        score = (faults / _PASSES_PER_ROUND + 1e-3) * worth / (share + 0.02)
        return [int(job) for job in np.argsort(-score) if not self.remembered[job]][:_JOBS_PER_ROUND]

    def _faults(self, path: Ints) -> Floats:
        faults = np.abs(subgradient(self.ascent.centre, path, self.relaxation.rejection))
        if len(pairs := self.bounds.instance.precedence):
            position = np.full(self.jobs, len(path))
            position[path] = np.arange(len(path))
            faults[pairs[position[pairs[:, 0]] > position[pairs[:, 1]], 0]] += 1
        return faults


class Beams:
    """Ever wider beam searches, each as soon as it is likely to keep within its share of the work."""

    def __init__(self) -> None:
        self.width, self._work, self._last_work = _NARROWEST_BEAM, 0, 0

    def search_if_due(self, node: Node, work: int) -> None:
        if self._work + 2 * self._last_work < _BEAM_SHARE * work:
            width, before, expected = self.width, node.relaxation.work, 2 * self._last_work
            self.width, self._work = 2 * width, self._work + expected  # so that no other thread begins one
            try:
                node.search(width)
            finally:
                self._last_work = node.relaxation.work - before
                self._work += self._last_work - expected
