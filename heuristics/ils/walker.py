"""Walks as generators that yield after each short batch."""

from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from heuristics.constraints import in_order, penalty_weights
from heuristics.ils.estimates import make_scan
from heuristics.ils.timeline import Timeline, jobs_of, make_record, make_timeline
from heuristics.ils.walk import WALK, advance, restart
from heuristics.incumbent import Incumbent
from psumaa.instance import Flags, FullArrays, Instance, Ints
from psumaa.timing import NO_CUTOFF

Value = TypeVar("Value")
Batches = Generator[None, None, Value]

_LENGTH_SHARE = 0.002  # of a job's processing time that counts as its setup, for jobs that have none
_DISTANT = 0.15  # the share of distant moves in a heated walk


class Outcome(NamedTuple):
    violation: int  # 0 if the sequence is feasible
    cost: int
    sequence: Ints


class SearchState(Incumbent):
    """What the walks of one run share."""

    iterations, pause_at = 0, NO_CUTOFF  # counts of descents
    offered: Ints | None = None  # where the next walk should start

    def outcome(self) -> Outcome:
        """The best so far, once there is a feasible sequence."""
        assert self.sequence is not None
        return Outcome(0, self.cost, self.sequence)


def _arrays_like(part: Instance, whole: Instance) -> Any:
    """A part may lack some rules of the whole. Its arrays are of the same kind, so that nothing compiles."""
    kind = type(whole.arrays)
    if type(part.arrays) is kind:
        return part.arrays
    return (
        part.full_arrays() if kind is FullArrays else kind._make(getattr(part, name) for name in kind._fields)
    )


class Walker:
    """Walks on one instance. If that is not the state's but a part of it, nothing is recorded."""

    def __init__(self, instance: Instance, seed: int, state: SearchState, fixed: int = 0) -> None:
        self.instance, self.state = instance, state
        self._arrays, self._whole = _arrays_like(instance, state.instance), instance is state.instance
        self._line, self._scan = make_timeline(instance, fixed), make_scan()
        self._walk = make_record(WALK, stream=seed, **settings_for(instance, self._line["regular"]))
        self._steps = min(1000, 50_000_000 // len(instance) ** 2)  # a step can take time quadratic in n

    def walk(self, start: Ints, patience: int) -> Batches[Outcome]:
        """The best of a walk that ends after `patience` descents without a gain."""
        line, walk, state = self._line, self._walk, self.state
        current, best = jobs_of(line), walk["best"][1 : len(start) + 1]
        restart(line, walk, in_order(self.instance, start), patience)
        ended = False
        while not ended:
            walk["iterations"] = state.iterations
            ended = advance(self._arrays, line, self._scan, walk, state.pause_at, self._steps)
            state.iterations = int(walk["iterations"])
            if self._whole:
                state.consider(best, walk["best_cost"])
                state.consider(current, walk["cost"])
            yield
        return Outcome(int(walk["best_violation"]), int(walk["best_cost"]), best.copy())

    def roam(self, start: Ints, patience: int, temperature: float) -> Batches[Ints]:
        """Where a walk ends at this temperature, which is in units of cost and stays set."""
        cost = self.timeline_of(start)["cost"]
        self._walk["temperature"], self._walk["distant"] = temperature / max(1, cost), _DISTANT
        yield from self.walk(start, patience)
        return np.array(self._walk["kept"][1 : len(start) + 1])

    def timeline_of(self, sequence: Ints) -> Timeline:
        """It holds until the next walk."""
        restart(self._line, self._walk, sequence, 1)
        advance(self._arrays, self._line, self._scan, self._walk, 0, 0)
        return self._line


def setup_price(line: Timeline) -> float:
    """What a changeover costs on average, with its time at the dual. That is about what a small change to the
    sequence gains or loses, and so the scale of temperatures."""
    jobs = slice(1, line["size"] + 1)
    time = line["setup"][jobs] + _LENGTH_SHARE * np.diff(line["busy"][: jobs.stop])
    return max(1.0, float((line["dual"][jobs] * time + line["pair_cost"][jobs]).mean()))


# ---- The moves and perturbations that suit an instance, found from its numbers

_SAMPLE, _FAMILY_SAMPLE = 200, 60  # jobs
_FEWEST_PLACES, _MOST_PLACES = 20, 100
_MANY_JOBS = 100  # with more, time is too short to roam, and a job has more short setups to chain


def settings_for(instance: Instance, regular: bool) -> dict[str, Any]:
    """The fields of a walk. Long blocks pay only where changeovers bind jobs together."""
    n, many = len(instance), len(instance) > _MANY_JOBS
    setup, cost = instance.setup[:_SAMPLE, :_SAMPLE], instance.setup_cost[:_SAMPLE, :_SAMPLE]
    binding = setup.any() or cost.any() or "forbidden" in instance.extensions
    symmetric = (setup == setup.T).all() and (cost == cost.T).all()
    small_setup, small_cost = setup.mean() // 2, cost.mean() // 2
    families = _forms_families((setup <= small_setup) & (cost <= small_cost))
    weights, free = penalty_weights(instance), free_places(instance)
    return {
        "weight": weights.initial,
        "highest_weight": weights.highest,
        "temperature": (10 / n if many else 0.2) / n,
        "distant": 0.05 if many else min(0.25, n / 300),
        "longest": 2 if not binding else 10 if regular else 5 if many else 3,
        "reversible": 3 if binding and symmetric else 1,
        "farthest": free,
        "reach": min(max(free, 60 if regular else 20), 2 + _overlaps(instance) // 2),
        "small_setup": small_setup if families else -1,
        "small_cost": small_cost,
    }


def free_places(instance: Instance) -> int:
    """How many jobs fit in a typical due window, if that is many and there are setups; or else 0.

    The order is then mostly a tour, for which long blocks must move and walks must last.
    """
    places = int(np.median(instance.due_end - instance.due_start) / instance.processing_time.mean())
    places = min(places, len(instance), _MOST_PLACES)
    return places if places >= _FEWEST_PLACES and instance.setup[:_SAMPLE].any() else 0


def _forms_families(near: Flags) -> bool:
    """Whether only some jobs are near each other, and those that are near a third mostly are."""
    steps = near[:_FAMILY_SAMPLE, :_FAMILY_SAMPLE].astype(np.int32)
    np.fill_diagonal(steps, 0)
    paths = steps @ steps
    np.fill_diagonal(paths, 0)
    return bool(not near.all() and 2 * (paths * steps).sum() > paths.sum())


def _overlaps(instance: Instance) -> int:
    """Twice the mean number of jobs whose hard windows overlap one job's, as some have more than others."""
    if "deadline" not in instance.extensions:
        return 2 * len(instance)
    release, deadline = instance.release_date, instance.deadline
    overlaps = (release[:_SAMPLE, None] < deadline) & (release < deadline[:_SAMPLE, None])
    return int(2 * overlaps.sum(axis=1).mean())
