"""The arcs and time ranges of the model that the Lagrangian bound leaves."""

from contextlib import suppress

import numpy as np

from milp.core import heuristic
from milp.core.bounds import Bounds
from milp.core.engine import DEFAULT_MEMORY_GB, OutOfTimeError, memory_limit
from milp.engines import time_indexed
from milp.external.task import Region
from milp.lagrangian.grid import times_of
from milp.lagrangian.relaxation import Relaxation
from psumaa import model
from psumaa.clock import Clock
from psumaa.instance import Instance
from psumaa.warmup import WarmUp

_ENOUGH_ARCS_PER_JOB = 2  # HiGHS solves such a model in a moment


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [*heuristic.warm_ups(instance), *time_indexed.warm_ups(instance)]


def prune(bounds: Bounds) -> Region:
    """Improve the bounds in half of the time left. The incumbent and an optimal schedule lie in the region.

    Less is pruned if time or memory runs out.
    """
    instance, n = bounds.instance, len(bounds.instance)
    arcs = np.zeros((n + 2, n + 2), np.bool_)
    arcs[:-1, 1:-1], arcs[1:-1, -1] = np.roll(model.allowed_pairs(instance), 1, axis=0), True
    (earliest, latest), needed = model.hard_windows(instance), model.must_run(instance)
    region = Region(arcs, earliest, np.minimum(latest, instance.horizon))
    room, _ = memory_limit(instance, DEFAULT_MEMORY_GB)
    if time_indexed.ENGINE.takes(instance) and (
        start := time_indexed.first_grid(instance, bounds.upper, room)
    ):
        with suppress(OutOfTimeError, MemoryError), Clock(bounds.clock.remaining() / 2) as clock:
            prover = time_indexed.Prover(bounds, *start, room, clock, keep_ties=True)
            for _ in prover.rounds():
                region = _left_in(prover.relaxation, region)
                only_ties_left = bounds.proven and (bounds.upper == 0 or prover.over_budget)
                if only_ties_left or region.arcs[1:-1, 1:-1].sum() <= _ENOUGH_ARCS_PER_JOB * n:
                    break
    arcs, earliest, latest = region
    arcs[0, -1], latest = not needed.any(), np.where(needed, latest, np.maximum(earliest, latest))
    if (schedule := bounds.incumbent) is not None:  # the exchange of twins may have dropped it for its equal
        order = np.array(schedule.sequence, np.int64)
        ends = np.array(schedule.start, np.int64) + instance.processing_time[order]
        arcs[np.append(0, order + 1), np.append(order + 1, n + 1)] = True
        earliest[order], latest[order] = np.minimum(earliest[order], ends), np.maximum(latest[order], ends)
    elif not (arcs[1:-1].any(axis=1) & arcs[:, 1:-1].any(axis=0) & (earliest <= latest))[needed].all():
        bounds.raise_lower(bounds.upper)
    return Region(arcs, earliest, latest)


def _left_in(relaxation: Relaxation, region: Region) -> Region:
    if (found := relaxation.edges()) is None:
        return region
    n, states, (start, edges) = len(relaxation.instance), relaxation.network.states, found
    arcs, numbers = np.zeros_like(region.arcs), (states["job"] + 1) % (n + 1)
    arcs[np.repeat(numbers, np.diff(start)), edges["job"] + 1] = True
    arcs[numbers[states["final"] > 0], n + 1] = True
    first, last = relaxation.grid.latest.copy(), np.zeros(n, np.int64)
    np.minimum.at(first, edges["job"], edges["first"].astype(np.int64))
    np.maximum.at(last, edges["job"], edges["last"].astype(np.int64))
    earliest, latest = times_of(relaxation.grid, first)[0], times_of(relaxation.grid, last)[1]
    return Region(arcs, np.maximum(region.earliest, earliest), np.minimum(region.latest, latest))
