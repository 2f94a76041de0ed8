"""Walks as generators that yield after each short batch, on a whole sequence or on its subsequences."""

from collections.abc import Generator
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from heuristics.constraints import penalty_weights
from heuristics.ils.estimates import make_scan
from heuristics.ils.timeline import Timeline, jobs_of, make_record, make_timeline
from heuristics.ils.walk import WALK, advance, restart
from heuristics.incumbent import Incumbent
from psumaa import model
from psumaa.errors import InputError
from psumaa.instance import Flags, Instance, Ints
from psumaa.limits import NO_DEADLINE
from psumaa.timing import INFEASIBLE, NO_CUTOFF

Value = TypeVar("Value")
Batches = Generator[None, None, Value]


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


class Walker:
    """Walks on one instance. If that is not the state's but a part of it, nothing is recorded."""

    def __init__(self, instance: Instance, seed: int, state: SearchState, fixed: int = 0) -> None:
        self.instance, self.state = instance, state
        self._arrays, self._whole = instance.arrays, instance is state.instance
        self._line, self._scan = make_timeline(instance, fixed), make_scan()
        self._walk = make_record(WALK, stream=seed, **settings_for(instance, self._line["regular"]))
        self._steps = min(1000, 50_000_000 // len(instance) ** 2)  # a step can take time quadratic in n

    def walk(self, start: Ints, patience: int) -> Batches[Outcome]:
        """The best of a walk that ends after `patience` descents without a gain."""
        line, walk, state = self._line, self._walk, self.state
        current, best = jobs_of(line), walk["best"][1 : len(start) + 1]
        restart(line, walk, start, patience)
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
        cost = self.timeline_of(start)["spent"][len(start)]
        self._walk["temperature"], self._walk["distant"] = temperature / max(1, cost), _DISTANT
        yield from self.walk(start, patience)
        return np.array(self._walk["kept"][1 : len(start) + 1])

    def timeline_of(self, sequence: Ints) -> Timeline:
        """It holds until the next walk."""
        restart(self._line, self._walk, sequence, 1)
        advance(self._arrays, self._line, self._scan, self._walk, 0, 0)
        return self._line


# ---- The moves and perturbations that suit an instance, found from its numbers

_SAMPLE, _FAMILY_SAMPLE = 200, 60  # jobs
_MANY_JOBS = 100  # with more, time is too short to roam, and a job has more short setups to chain


def settings_for(instance: Instance, regular: bool) -> dict[str, Any]:
    """The fields of a walk. Long blocks pay only where changeovers bind jobs together."""
    n, many = len(instance), len(instance) > _MANY_JOBS
    setup, cost = instance.setup[:_SAMPLE, :_SAMPLE], instance.setup_cost[:_SAMPLE, :_SAMPLE]
    binding = setup.any() or cost.any() or "forbidden" in instance.extensions
    symmetric = (setup == setup.T).all() and (cost == cost.T).all()
    small_setup, small_cost = setup.mean() // 2, cost.mean() // 2
    families = _forms_families((setup <= small_setup) & (cost <= small_cost))
    weights = penalty_weights(instance)
    return {
        "weight": weights.initial,
        "highest_weight": weights.highest,
        "temperature": (10 / n if many else 0.2) / n,
        "distant": 0.05 if many else min(0.25, n / 300),
        "longest": 2 if not binding else 10 if regular else 5 if many else 3,
        "reversible": 3 if binding and symmetric else 1,
        "reach": min(60 if regular else 20, 2 + _overlaps(instance) // 2),
        "small_setup": small_setup if families else -1,
        "small_cost": small_cost,
    }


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


# ---- Decomposition. A step takes time in proportion to the size, so a long sequence is improved in parts.

SUBPROBLEM_RULES = model.HARD_WINDOWS | model.PAIR_RULES  # those that `subproblem` passes on
_LENGTH, _PATIENCE = 120, 60
_DISTANT = 0.15  # the share of distant moves in a heated walk
_LEEWAY = 10  # temperatures by which a subsequence may raise the true cost, which its own only estimates
_LENGTH_SHARE = 0.002  # of a job's processing time that counts as its setup, for jobs that have none


def sweep(walker: Walker, outcome: Outcome, rng: np.random.Generator, heat: float = 0) -> Batches[Outcome]:
    """Walk on overlapping subsequences of a feasible sequence, from first to last. Keep each gain, or with
    `heat`, which is a share of the `setup_price`, go on from where each walk has ended."""
    _, cost, sequence = outcome
    size, stride = len(sequence), _LENGTH // 2
    temperature = heat * setup_price(walker.timeline_of(sequence))
    for start in range(-int(rng.integers(stride)), size - stride, stride):
        first, stop = max(0, start), min(size, start + _LENGTH)
        with suppress(InputError):  # numbers near the limits, which the subproblem's clock takes past them
            part = subproblem(walker.instance, walker.timeline_of(sequence), first, stop)
            inner = Walker(part, int(rng.integers(2**62)), walker.state, fixed=len(part) - (stop - first))
            order = np.arange(len(part))
            if heat:
                order = yield from inner.roam(order, _PATIENCE, temperature)
            else:
                order = (yield from inner.walk(order, _PATIENCE)).sequence
            changed = sequence.copy()
            changed[first : first + len(part)] = sequence[first + order]
            found = walker.state.record(changed)
            if found < INFEASIBLE and found - cost <= _LEEWAY * temperature:
                cost, sequence = found, changed
    return Outcome(0, cost, sequence)


def setup_price(line: Timeline) -> float:
    """What a changeover costs on average, with its time at the dual. That is about what a small change to the
    sequence gains or loses, and so the scale of temperatures."""
    jobs = slice(1, line["size"] + 1)
    time = line["setup"][jobs] + _LENGTH_SHARE * np.diff(line["busy"][: jobs.stop])
    return max(1.0, float((line["dual"][jobs] * time + line["pair_cost"][jobs]).mean()))


def subproblem(instance: Instance, line: Timeline, first: int, stop: int) -> Instance:
    """The timeline's jobs [first, stop), counted from 0, as an instance that begins when the job before ends.

    The job after them is to stay last, and stands for all that follow: it pays their dual for a delay.
    """
    jobs = jobs_of(line)[first : stop + 1]
    begins, previous = line["end"][first], line["job"][first]

    def changeovers(matrix: Ints, initial: Ints) -> tuple[Ints, Ints]:
        return matrix[np.ix_(jobs, jobs)], (matrix[previous] if first else initial)[jobs]

    part = model.jobs_of(instance)[jobs].view(np.recarray)
    if stop < len(instance):
        end, dual = line["end"][stop + 1], line["dual"][stop + 1]
        part.due_start[-1] = part.due_end[-1] = begins if dual else end
        part.earliness_cost[-1], part.tardiness_cost[-1] = 0, dual or instance.tardiness_cost.max()
        if "deadline" in instance.extensions and line["latest"][stop + 1] < instance.horizon:
            part.deadline[-1] = line["latest"][stop + 1] + part.processing_time[-1]
    if instance.extensions:  # a deadline that cannot bind keeps it to the kernels already compiled
        part.deadline[0] = min(part.deadline[0], begins + instance.horizon)
    setup_cost, initial_setup_cost = changeovers(instance.setup_cost, instance.initial_setup_cost)
    if first:
        initial_setup_cost += line["weight"] * line["pair_time"] * instance.forbidden[previous, jobs]
    return Instance(
        part.processing_time,
        part.due_start - begins,
        part.due_end - begins,
        part.earliness_cost,
        part.tardiness_cost,
        *changeovers(instance.setup, instance.initial_setup),
        release_date=np.maximum(0, part.release_date - begins),
        deadline=[None if end == NO_DEADLINE else end - begins for end in part.deadline],
        setup_cost=setup_cost,
        initial_setup_cost=initial_setup_cost,
        forbidden=instance.forbidden[np.ix_(jobs, jobs)],
    )
