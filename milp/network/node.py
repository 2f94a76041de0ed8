"""A network with its multipliers and its memory, and the steps that raise its bound."""

import copy
import math
from collections import deque
from collections.abc import Callable

import numpy as np

from milp.network.ascent import Ascent, ascent_from
from milp.network.build import Memory
from milp.network.grid import rounding_loss
from milp.network.relaxation import Floats, Relaxation
from milp.network.search import search
from milp.standing import Standing
from psumaa.instance import Ints

_PASSES_PER_ROUND = 40
_JOBS_PER_ROUND = 3
_ROUNDING_SHARE = 0.4  # steps are halved once rounding makes up this share of the gap
_BEAM_SHARE = 0.2  # of the work on the bound
_NARROWEST_BEAM = 30


class ClosedError(Exception):
    """The network has nothing more to give at this ceiling."""


class Node:
    """The ceiling stays `margin` below the standing's cost. `report` is told each bound."""

    def __init__(self, standing: Standing, relaxation: Relaxation, margin: int) -> None:
        self.standing, self.relaxation, self.margin = standing, relaxation, margin
        self.report: Callable[[int], None] = standing.raise_bound
        self.jobs, best = len(standing.instance), standing.best
        self.ascent = Ascent(standing.instance, np.zeros(self.jobs)) if best is None else ascent_from(best)
        self.remembered = np.zeros(self.jobs, np.bool_)
        self.paths: deque[Ints] = deque(maxlen=_PASSES_PER_ROUND)  # the latest, each as jobs over steps
        self.spent = False  # on a coarse grid, the cheapest path is a schedule: only a finer one can help

    @property
    def gap(self) -> float:
        return self.relaxation.ceiling + 1 - self.ascent.top

    @property
    def is_complete(self) -> bool:
        """Every path is a schedule, at its true cost."""
        return self.relaxation.grid.exact and bool(self.remembered.all())

    @property
    def is_too_coarse(self) -> bool:
        grid, best = self.relaxation.grid, self.standing.best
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
            value, path, visits = self._evaluate(self.ascent.point)
            self.paths.append(path)
            self.ascent.tell(value, visits, self.relaxation.ceiling + 1)
            if self.gap < enough or (visits == 1).all():  # a schedule: no multipliers do better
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
        done = self._halve_steps() if self.is_too_coarse else self._remember(most)
        if done:
            self.adjust()
        return done

    def search(self, width: int) -> bool:
        """A beam search. Returns False if a wider one cannot help."""
        if not self.relaxation.grid.exact:
            return False
        self.prune()
        outcome = search(self.relaxation, width)
        if outcome.sequence is not None:
            self.standing.offer(outcome.sequence)
        # An optimal schedule was either found, or is among those that the beam missed.
        self.relaxation.bound = max(self.relaxation.bound, min(outcome.bound, self.standing.cost))
        self._settle()
        return not outcome.cramped and not self.standing.proven

    def finish(self) -> None:
        """Every path is now a schedule, and only rounding can have left a gap. The label search has none."""
        width = 1000
        while self.search(width):
            width *= 4

    def _evaluate(self, multipliers: Floats) -> tuple[float, Ints, Ints]:
        value, path = self.relaxation.evaluate(multipliers)
        visits = np.bincount(path[0], minlength=self.jobs)
        if (visits == 1).all():
            self.standing.offer(path[0])
            self.spent = not self.relaxation.grid.exact
        self._settle()
        return value, path, visits

    def _settle(self) -> None:
        """Trade news with the standing, which another thread may have improved."""
        relaxation = self.relaxation
        relaxation.ceiling = min(relaxation.ceiling, self.standing.cost - self.margin)
        self.report(relaxation.bound)
        if relaxation.exhausted:
            raise ClosedError

    def _halve_steps(self) -> bool:
        if not self.relaxation.halve_steps():
            return False
        self.spent = False
        self.prune()
        return True

    def _remember(self, most: int) -> bool:
        for job in self._jobs_to_remember():
            if not self.relaxation.rebuild(Memory(job, np.ones(self.jobs, np.bool_))):
                return False
            self.remembered[job] = True
            self.prune()
            if self.relaxation.size > most:
                break
        return True

    def _jobs_to_remember(self) -> list[int]:
        """The jobs that recent paths miss or repeat most, for the share of the network that they split.

        A job whose multiplier is near 0 comes last, as paths gain nothing by their faults with it.
        """
        network = self.relaxation.network
        arcs_before = network.cells["arcs"][network.blocks]
        first, last = np.full(self.jobs + 1, len(arcs_before) - 1), np.zeros(self.jobs + 1, np.int64)
        np.minimum.at(first, network.states["job"], network.states["first"].astype(np.int64))
        np.maximum.at(last, network.states["job"], network.states["last"].astype(np.int64) + 1)
        share = np.maximum(0, arcs_before[last] - arcs_before[first])[:-1] / max(1, arcs_before[-1])
        faults = sum(np.abs(np.bincount(path[0], minlength=self.jobs) - 1) for path in self.paths)
        worth = np.abs(self.ascent.centre)
        worth = np.minimum(worth / (worth.mean() + 1e-9), 0.5) + 1e-3
        score = (faults / _PASSES_PER_ROUND + 1e-3) * worth / (share + 0.02)
        return [int(job) for job in np.argsort(-score) if not self.remembered[job]][:_JOBS_PER_ROUND]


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
