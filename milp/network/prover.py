"""Close the gap: raise the bound, search for better schedules, and give the network memory, in turns.

Memory makes the network grow with the distance from the bound to the ceiling. So when the network
outgrows its budget, a *dive* lowers the ceiling as far as needed to stay within it. A dive either finds
and proves the optimum, or proves that it lies above the lowered ceiling; then the budget is raised.
"""

import copy
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from milp.network.ascent import Ascent, ascent_from
from milp.network.build import Memory
from milp.network.graph import OutOfRoomError
from milp.network.grid import Grid, make_grid, rounding_loss
from milp.network.relaxation import Floats, Relaxation
from milp.network.search import search
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints

_PASSES_PER_PRUNING = 15
_PASSES_PER_ROUND = 40
_JOBS_PER_ROUND = 3
_STALL = 0.05  # the first ascent ends when two prunings close less than this share of the gap
_STALL_WHEN_LARGE = 0.005
_FIRST_PASSES = 15
_FIRST_BUDGET = 2000  # network size per job
_BUDGET_GROWTH = 4
_NEAR = 0.1  # a beam search needs a bound within this share of the cost
_BEAM_SHARE = 0.2  # of the work on the bound
_NARROWEST_BEAM = 30
_ROUNDING_SHARE = 0.4  # steps are halved once rounding makes up this share of the gap


class _ClosedError(Exception):
    """The network has nothing more to give at this ceiling."""


def prepare() -> None:
    """Compile the kernels that build and pass the network."""
    _small_prover()._refine()


def prepare_search() -> None:
    _small_prover()._search(1)


def _small_prover() -> "Prover":
    instance = Instance([1, 2], [0, 0], [0, 0], [1, 1], [1, 1])
    standing = Standing(instance, Clock(None))
    return Prover(standing, make_grid(instance, standing.cost, 1), 2**24, standing.clock, keep_ties=True)


class Prover:
    """Works on `standing` until the bound meets the cost. With `keep_ties`, optimal paths are not pruned."""

    def __init__(
        self, standing: Standing, grid: Grid, room: int, clock: Clock, keep_ties: bool = False
    ) -> None:
        self.standing, self.size = standing, len(standing.instance)
        self.margin = 0 if keep_ties else 1
        self.relaxation = Relaxation(standing.instance, grid, standing.cost - self.margin, room, clock)
        best = standing.best
        self.ascent = Ascent(standing.instance, np.zeros(self.size)) if best is None else ascent_from(best)
        self.remembered = np.zeros(self.size, np.bool_)
        self.visits: deque[Ints] = deque(maxlen=_PASSES_PER_ROUND)
        self.budget = _FIRST_BUDGET * self.size
        self.width, self.beam_work, self.last_beam_work = _NARROWEST_BEAM, 0, 0
        self.cramped = False  # the memory cap ended the proof
        self.spent = False  # on a coarse grid, the cheapest path is a schedule: only a finer one can help

    @property
    def over_budget(self) -> bool:
        return self.relaxation.size > self.budget

    @property
    def _is_complete(self) -> bool:
        """Every path is a schedule, at its true cost."""
        return self.relaxation.grid.exact and bool(self.remembered.all())

    def rounds(self) -> Iterator[None]:
        """Yields between rounds, with the network just pruned and never in a dive. Raises OutOfTimeError."""
        with suppress(_ClosedError, OutOfRoomError):
            yield from self._first_ascent()
            while not self._is_complete:
                self._search_if_due()
                yield
                if self.over_budget or not self._refine():
                    self._dive()
            self._finish()
            yield

    def _first_ascent(self) -> Iterator[None]:
        tops = [-np.inf, -np.inf]
        while len(tops) < 30 + self.size:
            self._ascend(_PASSES_PER_PRUNING if len(tops) > 2 else _FIRST_PASSES)
            tops.append(self.ascent.top)
            gap = self.relaxation.ceiling + 1 - tops[-1]
            if gap < _NEAR * self.relaxation.ceiling:
                self._search_if_due()
            yield
            if self.spent:
                return
            stall = _STALL_WHEN_LARGE if self.over_budget else _STALL
            if tops[-1] - tops[-3] < stall * gap and len(tops) > 4 + self.size // _PASSES_PER_PRUNING:
                return

    def _refine(self) -> bool:
        """Halve the steps or remember a few more jobs, and adjust the multipliers. False without room."""
        if not (self._halve_steps() if self._is_too_coarse() else self._remember()):
            self.cramped = True
            return False
        self.relaxation.rebuild()
        self.ascent.restart()
        self._ascend(_PASSES_PER_ROUND)
        return True

    def _is_too_coarse(self) -> bool:
        relaxation, best = self.relaxation, self.standing.best
        if relaxation.grid.exact:
            return False
        loss = 0 if best is None else rounding_loss(best, relaxation.grid.step)
        gap = relaxation.ceiling + 1 - self.ascent.top
        return self.spent or bool(self.remembered.all()) or loss > _ROUNDING_SHARE * gap

    def _halve_steps(self) -> bool:
        if not self.relaxation.halve_steps():
            return False
        self.spent = False
        self._prune()
        return True

    def _remember(self) -> bool:
        for job in self._jobs_to_remember():
            if not self.relaxation.rebuild(Memory(job, np.ones(self.size, np.bool_))):
                return False
            self.remembered[job] = True
            self._prune()
            if self.relaxation.size > 4 * self.budget:
                break
        return True

    def _dive(self) -> None:
        relaxation = self.relaxation
        if relaxation.spare_bytes < relaxation.network.arcs.nbytes:
            self.cramped = True
            raise OutOfRoomError
        saved = copy.deepcopy((self.ascent, self.remembered, self.visits, self.spent))
        with relaxation.trial(), suppress(_ClosedError):
            while not self._is_complete:
                if self.over_budget or not self._refine():
                    self._lower_ceiling()
            self._finish()
        self.ascent, self.remembered, self.visits, self.spent = saved
        self.budget *= _BUDGET_GROWTH
        self._prune()
        if self.cramped:
            self._search(4 * self.width)
            raise OutOfRoomError

    def _lower_ceiling(self) -> None:
        relaxation = self.relaxation
        if relaxation.ceiling == relaxation.bound:  # a dive can add nothing to what is known
            raise _ClosedError
        relaxation.ceiling = max(
            relaxation.bound, relaxation.ceiling - 1 - int(relaxation.ceiling - self.ascent.top) // 6
        )
        self._prune()
        relaxation.rebuild()

    def _finish(self) -> None:
        """Every path is now a schedule, and only rounding can have left a gap. The label search has none."""
        width = 1000
        while not self._search(width):
            width *= 4

    def _ascend(self, passes: int) -> None:
        for _ in range(passes):
            value, visits = self._evaluate(self.ascent.point)
            self.visits.append(visits)
            self.ascent.tell(value, visits, self.relaxation.ceiling + 1)
            if (visits == 1).all():  # a schedule: no multipliers do better
                break
        if self._prune() < 0.8 * len(self.relaxation.network.arcs):
            self.relaxation.rebuild()
            self._prune()

    def _evaluate(self, multipliers: Floats) -> tuple[float, Ints]:
        value, path = self.relaxation.evaluate(multipliers)
        visits = np.bincount(path, minlength=self.size)
        is_schedule = (visits == 1).all()
        if is_schedule:
            self.standing.offer(path)
        self._settle()
        self.spent |= is_schedule and not self.relaxation.grid.exact
        return value, visits

    def _prune(self) -> int:
        self._evaluate(self.ascent.centre)
        left = self.relaxation.prune()
        self._settle()
        return left

    def _settle(self) -> None:
        """Trade news with the standing, which another thread may have improved."""
        relaxation = self.relaxation
        relaxation.ceiling = min(relaxation.ceiling, self.standing.cost - self.margin)
        self.standing.raise_bound(relaxation.bound)
        if relaxation.exhausted:
            raise _ClosedError

    def _jobs_to_remember(self) -> list[int]:
        """The jobs that recent paths miss or repeat most, for the share of the network that they split."""
        network = self.relaxation.network
        arcs_before = network.cells["arcs"][network.blocks]
        first, last = np.full(self.size + 1, len(arcs_before) - 1), np.zeros(self.size + 1, np.int64)
        np.minimum.at(first, network.states["job"], network.states["first"].astype(np.int64))
        np.maximum.at(last, network.states["job"], network.states["last"].astype(np.int64) + 1)
        share = np.maximum(0, arcs_before[last] - arcs_before[first])[:-1] / max(1, arcs_before[-1])
        score = (sum(np.abs(visits - 1) for visits in self.visits) / _PASSES_PER_ROUND + 1e-3) / (
            share + 0.02
        )
        return [int(job) for job in np.argsort(-score) if not self.remembered[job]][:_JOBS_PER_ROUND]

    def _search_if_due(self) -> None:
        """Search with ever wider beams, each as soon as it is likely to keep within its share of the work."""
        work = self.relaxation.work
        if self.beam_work + 2 * self.last_beam_work < _BEAM_SHARE * work:
            self._search(self.width)
            self.width *= 2
            self.last_beam_work = self.relaxation.work - work
            self.beam_work += self.last_beam_work

    def _search(self, width: int) -> bool:
        """Returns True if a wider beam cannot help."""
        if not self.relaxation.grid.exact:
            return True
        self._prune()
        outcome = search(self.relaxation, width)
        if outcome.sequence is not None:
            self.standing.offer(outcome.sequence)
        # An optimal schedule was either found, or is among those that the beam missed.
        self.relaxation.bound = max(self.relaxation.bound, min(outcome.bound, self.standing.cost))
        self._settle()
        self.cramped |= outcome.cramped and bool(self.remembered.all())
        return outcome.cramped or self.standing.proven
