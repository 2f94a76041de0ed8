"""Walks as generators that yield after each short batch, and the tally that all of a run's walks share."""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

from heuristics.ils.costs.scan import make_scan
from heuristics.ils.costs.timeline import Timeline, jobs_of, make_timeline
from heuristics.ils.walks.settings import settings_for
from heuristics.ils.walks.walk import advance, make_walk, restart
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance, Ints
from psumaa.timing import INFEASIBLE, NO_CUTOFF, make_scratch, sequence_cost

Value = TypeVar("Value")
Batches = Generator[None, None, Value]


class Outcome(NamedTuple):
    breach: int  # 0 if the sequence is feasible
    cost: int
    sequence: Ints


class Tally:
    """A run's cheapest feasible sequence, and its count of descents."""

    def __init__(self, instance: Instance, progress: Progress | None = None) -> None:
        self.instance = instance
        self.best: Ints | None = None
        self.cost = INFEASIBLE
        self.trace: list[tuple[float, int]] = []
        self.iterations, self.pause_at = 0, NO_CUTOFF
        self.offered: Ints | None = None  # where the next walk should start
        self._arrays, self._scratch = instance.arrays, make_scratch(len(instance))
        self._progress, self._clock = progress, Clock(None)

    def record(self, sequence: Ints) -> int:
        """Keep a sequence if it is the best so far. Returns its true cost, or INFEASIBLE."""
        cost = sequence_cost(self._arrays, sequence, self._scratch, NO_CUTOFF)
        if cost < self.cost:
            self.best, self.cost = sequence.copy(), cost
            self.trace.append((self._clock.elapsed(), cost))
            if self._progress is not None:
                self._progress(cost, None)
        return cost


class Walker:
    """Walks on one instance. If that is not the tally's but a part of it, nothing is recorded."""

    def __init__(self, instance: Instance, seed: int, tally: Tally, pinned: int = 0) -> None:
        self.instance, self.tally = instance, tally
        self._arrays, self._whole = instance.arrays, instance is tally.instance
        self._line, self._scan = make_timeline(instance, pinned), make_scan()
        self._walk = make_walk(instance, self._line, seed, settings_for(instance, self._line["regular"]))
        self._steps = min(
            1000, 50_000_000 // len(instance) ** 2
        )  # a step can take time quadratic in the size

    def walk(self, start: Ints, patience: int) -> Batches[Outcome]:
        """The best of a walk that ends after `patience` descents without a gain."""
        line, walk, tally = self._line, self._walk, self.tally
        current, best = jobs_of(line), walk["best"][1 : len(start) + 1]
        restart(line, walk, start, patience)
        ended = False
        while not ended:
            walk["iterations"] = tally.iterations
            ended = advance(self._arrays, line, self._scan, walk, tally.pause_at, self._steps)
            tally.iterations = int(walk["iterations"])
            for cost, sequence in ((walk["best_cost"], best), (walk["cost"], current)):
                if self._whole and cost < min(tally.cost, NO_CUTOFF):
                    tally.record(sequence)
            yield
        return Outcome(int(walk["best_breach"]), int(walk["best_cost"]), best.copy())

    def timeline_of(self, sequence: Ints) -> Timeline:
        """It holds until the next walk."""
        restart(self._line, self._walk, sequence, 1)
        advance(self._arrays, self._line, self._scan, self._walk, 0, 0)
        return self._line
