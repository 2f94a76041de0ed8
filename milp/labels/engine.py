"""Search with ever wider beams until one is never cut, and spend about as much again on the bound."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NoReturn

import numpy as np

from milp.engine import Effort
from milp.labels.beam import Beam, widest_beam
from milp.labels.outlook import Outlook
from milp.labels.windows import tighten
from milp.network.ascent import Ascent
from milp.network.graph import watch
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints
from psumaa.warmup import WarmUp

MOST_JOBS = 2000  # a job's number is packed into paths.JOB_BITS
_MOST_RIVALS = 40
_BYTES_PER_PAIR = 100
_FIRST_WIDTH, _GROWTH = 32, 4
_SECONDS_PER_SEARCH_WORK, _SECONDS_PER_BOUND_WORK, _SECONDS_PER_PASS = 1.6e-8, 4e-10, 1e-4
_BOUND_SHARE = 2.0  # of the time of the last search
_FEWEST_PASSES, _LONGEST_PASS = 20, 0.05  # seconds
_PATIENCE = 40  # passes that do not raise the bound


class _ProvenError(Exception):
    """There is nothing left to search for."""


def suits(instance: Instance) -> bool:
    """Whether only setups cost anything, or the hard windows order many pairs and leave a job few rivals."""
    n = len(instance)
    if not instance.extensions or n > MOST_JOBS:
        return False
    starts = np.sort(instance.release_date)
    ordered = int((n - np.searchsorted(starts, instance.deadline - instance.processing_time)).sum())
    return not _pays_for_time(instance) or n - 1 - 2 * ordered / n <= min(_MOST_RIVALS, 2 * n / 3)


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [_compile_search, _compile_bound]


def run(standing: Standing, effort: Effort, seconds: float = math.inf) -> str | None:
    """Needs no schedule to start from. It begins no wider beam after about `seconds` of work."""
    n = len(standing.instance)
    if n > MOST_JOBS:
        return f"the label search takes at most {MOST_JOBS} jobs"
    if effort.room < _BYTES_PER_PAIR * n * n:
        return f"the label search for {n} jobs does not fit {effort.cap}"
    with suppress(_ProvenError):
        return None if standing.proven else _Search(standing, effort).run(seconds)
    return None


def _pays_for_time(instance: Instance) -> bool:
    return bool(instance.earliness_cost.any() or instance.tardiness_cost.any())


def _without_needless_time(instance: Instance) -> Instance:
    """If no time costs or forbids anything, every order may as well take equally long."""
    if _pays_for_time(instance) or "deadline" in instance.extensions:
        return instance
    zeros = np.zeros(len(instance), np.int64)
    dates = dict.fromkeys(("due_start", "due_end", "release_date", "initial_setup"), zeros)
    return instance.changed(processing_time=zeros + 1, setup=None, **dates)


class _Search:
    def __init__(self, standing: Standing, effort: Effort) -> None:
        self.standing, self.effort = standing, effort
        self.instance = _without_needless_time(standing.instance)
        self.seconds = 0.0  # estimated from counts, so that runs repeat
        self.ascent, self.stalled = Ascent(self.instance, np.zeros(len(self.instance))), 0
        self.ceiling = standing.cost - 1
        self._tighten()

    def run(self, seconds: float) -> str | None:
        width, last_search, clock = _FIRST_WIDTH, 0.0, self.effort.clock
        while self.seconds < seconds:
            self._ascend(_BOUND_SHARE * last_search)
            widest = widest_beam(len(self.instance), self.effort.room - self.outlook.nbytes)
            started, started_at = self.seconds, clock.elapsed()
            beam = Beam(self.outlook, self.windows, max(1, min(width, widest)), self._count_search)
            self._settle(beam.run(), beam.bound)
            if width >= widest:
                return f"the labels outgrew {self.effort.cap}"
            # A pass that the clock stops gives nothing, so the last one is sized to end in time.
            affordable = clock.remaining() / (clock.elapsed() - started_at + 1e-6) / (1 + _BOUND_SHARE)
            width, last_search = int(width * min(_GROWTH, max(1.5, affordable))), self.seconds - started
            if self.standing.cost <= self.ceiling:
                self.ceiling = self.standing.cost - 1
                if _pays_for_time(self.instance):
                    self._tighten()
        return None

    def _tighten(self) -> None:
        self.windows = tighten(self.instance, self.ceiling, self.effort.clock)
        if self.windows.empty:
            self._close()
        self.outlook = Outlook(self.instance, self.windows)

    def _ascend(self, seconds: float) -> None:
        """Improve the multipliers for about this long, and leave the table filled for the best of them."""
        ascent, until = self.ascent, self.seconds + seconds
        work = min(seconds / _FEWEST_PASSES, _LONGEST_PASS) / _SECONDS_PER_BOUND_WORK
        if self.outlook.set_pace(work, self.effort.room // 4):
            ascent.restart()
            self.stalled = 0
        while self.seconds < until and self.stalled < _PATIENCE + len(self.instance):
            value, visits = self._evaluate(ascent.point)
            self.stalled = 0 if value > ascent.top + 1e-3 * (self.ceiling + 1 - value) else self.stalled + 1
            ascent.tell(value, visits, min(self.ceiling + 1, value + max(abs(value), self.ceiling / 100, 1)))
            if (visits == 1).all():  # no multipliers do better on this clock
                break
        self._evaluate(ascent.centre)

    def _evaluate(self, multipliers: np.ndarray) -> tuple[float, Ints]:
        outlook = self.outlook
        self._count(_SECONDS_PER_PASS + _SECONDS_PER_BOUND_WORK * outlook.work)
        value, path = outlook.evaluate(multipliers, self.ceiling)
        if path is None:
            self._close()
        visits = np.bincount(path, minlength=outlook.size)
        self._settle(path if (visits == 1).all() else None, outlook.cost_of(value))
        return value / 2**outlook.table.shift, visits

    def _close(self) -> NoReturn:
        """Nothing is within the ceiling."""
        self.standing.raise_bound(self.standing.cost)
        raise _ProvenError

    def _settle(self, sequence: Iterable[int] | None, bound: int) -> None:
        if sequence is not None:
            self.standing.offer(sequence)
        self.standing.raise_bound(min(bound, self.standing.cost))
        if self.standing.proven:
            raise _ProvenError

    def _count_search(self, work: int) -> None:
        self._count(_SECONDS_PER_SEARCH_WORK * work)

    def _count(self, seconds: float) -> None:
        self.seconds += seconds
        self.effort.pause(self.seconds)
        watch(self.effort.clock)
        self._settle(None, 0)


def _one_job() -> _Search:
    clock = Clock(None)
    search = _Search(Standing(Instance([1], [0], [0], [0], [1]), clock), Effort(clock, 2**20))
    search.outlook.set_pace(1, 2**20)
    return search


def _compile_bound() -> None:
    _one_job().outlook.evaluate(np.zeros(1), 1)


def _compile_search() -> None:
    search = _one_job()
    Beam(search.outlook, search.windows, 1, lambda work: None).run()
